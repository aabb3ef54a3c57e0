"""What must hold in any combination of features, over cases in which every two of them meet. All data are made up."""

import functools

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import ROOT, table
from pairwise import Design, pairs_of

DEPENDENCES = ["independent", "comonotone", "student", "vine", "hubs", "neighbours", "factor", "empirical"]
SEVERITIES = ["curves", "parametric", "index", "regression"]
COUNTED = ["poisson", "negative_binomial", "trend", "hurdle"]
LEVEL = ["annual", "poisson", "negative_binomial", "hurdle"]
FEATURES = {
    "dependence": [*DEPENDENCES, None],
    "severity": [*SEVERITIES, None],
    "frequency": ["annual", *COUNTED],
    "compare": [None, "independent", "comonotone", "protection", "base"],
    "terms": [None, "policies", "layers", "annual_layers"],
    "basis": ["aggregate", "occurrence", "event"],
    "source": ["copula", "record"],
    "scenarios": [False, True],
    "sampling": ["plain", "importance"],
    "given": [False, True],
    "allocate": [False, True],
}

# What is refused, with which code, and the words of the manual that say so.
STANDS_IN = "api.md", "It stands in for the next two"
BOTH = "api.md", "Without it or `members`, a model needs both"
NOT_GIVEN = "decisions.md", "It is refused for `neighbours`, `empirical`, `kernel`, `hurdle`, any `events`"
NO_BASE = "decisions.md", "in that base, which the model must have"
REFUSALS = [
    ({"source": ["record"], "dependence": DEPENDENCES}, "conflicting_fields", STANDS_IN),
    ({"source": ["record"], "severity": SEVERITIES}, "conflicting_fields", STANDS_IN),
    ({"source": ["copula"], "dependence": [None]}, "missing_field", BOTH),
    ({"source": ["copula"], "severity": [None]}, "missing_field", BOTH),
    (
        {"frequency": ["hurdle"], "severity": ["curves", "parametric", "index", None]},
        "conflicting_fields",
        ("api.md", "`hurdle`, which needs `regression`"),
    ),
    ({"given": [True], "dependence": ["neighbours", "empirical"]}, "not_exact", NOT_GIVEN),
    ({"given": [True], "frequency": ["hurdle"]}, "not_exact", NOT_GIVEN),
    ({"given": [True], "source": ["record"]}, "not_exact", NOT_GIVEN),
    (
        {"given": [True], "frequency": COUNTED, "basis": ["aggregate", "occurrence"]},
        "not_exact",
        ("decisions.md", 'With several events a year it needs `"basis": "event"`'),
    ),
    (
        {"allocate": [True], "frequency": COUNTED, "basis": ["occurrence"]},
        "conflicting_fields",
        ("decisions.md", "Largest events do not add up, so with several events a year `occurrence` is refused"),
    ),
    (
        {"terms": ["annual_layers"], "frequency": COUNTED, "basis": ["occurrence", "event"]},
        "conflicting_fields",
        ("decisions.md", "With several events a year, `annual_layers` need the basis `aggregate`"),
    ),
    (
        {"compare": ["independent", "comonotone"], "source": ["record"]},
        "no_dependence",
        ("decisions.md", "under that dependence, if the model has one"),
    ),
    (
        {"compare": ["protection"], "severity": ["parametric", "index", "regression", None]},
        "no_protection",
        ("decisions.md", "Only `curves` have protection"),
    ),
    ({"compare": ["base"], "scenarios": [False], "frequency": ["trend"]}, "unknown_scenario", NO_BASE),
    ({"compare": ["base"], "scenarios": [False], "frequency": LEVEL}, "year_out_of_range", NO_BASE),
]
DESIGN = Design(FEATURES, [rule for rule, *_ in REFUSALS], seed=16)
CASES, REFUSED = DESIGN.cover()

SITES = {"a": "North/a", "b": "North/b", "c": "South/c", "d": "South/d"}
RATE, SIZE, TREND, YEAR = 2, 1.5, 0.02, 2030
GROWTH = 1.25  # of the North's exposure by that year, a quarter of the way to twice as much
PROTECTION = 4
FEW, MANY = 1000, 8000  # samples: where figures must agree exactly, and where they are set beside the truth
LARGE_UNIT = 1024  # a power of two keeps each loss in its bucket


def make_tables():
    random = np.random.default_rng(16)
    scores = 0.7 * random.normal(size=(80, 1)) + 0.7 * random.normal(size=(80, 4))
    days = np.datetime64("1991-01-01") + 3 * random.choice(3652, 50, replace=False)
    day, site = np.nonzero(random.random((50, 4)) < 0.6)
    day, site = np.repeat([day, site], 1 + random.poisson(0.7, len(day)), axis=1)
    losses = table(
        date=days[day].astype(str), site=np.array(list(SITES))[site], loss=random.lognormal(1.5, 0.6, len(day))
    )
    claims = [row | {"lat": 48 + i / 10, "lon": 10} for row, i in zip(losses, site)]
    return table(year=range(1941, 2021), **dict(zip(SITES, 100 + 20 * scores.T))), losses, claims


OBSERVED, LOSSES, CLAIMS = make_tables()


def curve(period):
    return np.where(period > PROTECTION, 10 * np.log(period / 2), 0)


def severity_of(kind, unit):
    if kind == "curves":
        knots = [
            {"return_period": period, "loss": unit * 10 * np.log(period / 2), "protection": PROTECTION}
            for period in (2, 10, 100)
        ]
        return {"rows": [knot | {"site": site} for site in SITES for knot in knots], "above": "log_linear"}
    if kind == "parametric":
        return {"rows": [{"site": site, "meanlog": 1.5, "sdlog": 0.6, "p_zero": 0.3} for site in SITES], "scale": unit}
    if kind == "index":
        return {"rows": OBSERVED, "margin": "normal", "payoff": "put", "strike": 100, "tick": unit}
    rows = [row | {"loss": unit * row["loss"]} for row in (CLAIMS if kind else LOSSES)]
    return {"rows": rows} | ({"surface": False, "trend": False, "season": False} if kind else {})


def model_of(case, unit=1):
    sites = table(site=SITES, region=SITES.values(), lat=[48, 48.1, 48.2, 48.3], lon=[10] * 4)
    model = {"sites": {"rows": np.random.default_rng(len(str(case))).permutation(sites).tolist()}}
    if case["source"] == "record":
        model["events"] = {"type": "record"} | severity_of(None, unit)
    if case["severity"]:
        model["severity"] = {"type": case["severity"]} | severity_of(case["severity"], unit)
    if case["dependence"]:
        model["dependence"] = {"type": case["dependence"]} | {
            "independent": {},
            "comonotone": {},
            "student": {"tau": 0.4, "degrees_of_freedom": 4},
            "hubs": {"tau": 0.5, "nested": True},
            "neighbours": {"radius_km": 15, "threshold": 5, "deviation": {"type": "pareto", "alpha": 2}},
        }.get(case["dependence"], {"rows": OBSERVED})
    model["frequency"] = {"type": case["frequency"]} | {
        "poisson": {"rate": RATE},
        "negative_binomial": {"rate": RATE, "size": SIZE},
        "trend": {"type": "poisson", "rate": RATE, "trend": TREND, "base_year": 2020},
        "hurdle": {"rates": "site", "days": "poisson", "loading": 0.3},
    }.get(case["frequency"], {})
    if case["scenarios"]:
        north = {"scenario": "x", "year": 2060, "region": "North", "exposure": 2}
        south = {"scenario": "x", "year": 2040, "region": "South", "severity": 1.5}
        south |= {} if case["frequency"] == "annual" else {"frequency": 1.5}
        model["scenarios"] = {"rows": [{"scenario": "baseline", "year": 2020}, north, south]}
    return model


def request_of(case, unit=1):
    request = {key: case[key] for key in ("basis", "sampling", "allocate")}
    request |= {"region": ["total", "North", "South"], "levels": 0.9, "samples": FEW, "seed": 16}
    if case["scenarios"] or case["frequency"] == "trend":
        request |= {"year": YEAR} | ({"scenario": "x"} if case["scenarios"] else {})
    layer = {"attachment": 8.3 * unit, "limit": 20 * unit}
    if case["terms"] == "policies":
        policies = [{"deductible": 2 * unit}, {"region": "North", "limit": 25 * unit}]
        request |= {"terms": {"policies": policies, "quota_share": 0.25}, "perspective": "net"}
    if case["terms"] == "layers":
        request |= {"terms": {"layers": [layer | {"reinstatements": 1}]}, "perspective": "ceded"}
    if case["terms"] == "annual_layers":
        request |= {"terms": {"layers": [layer | {"share": 0.5}], "annual_layers": [layer]}, "perspective": "net"}
    if case["given"]:
        request["given"] = {"site": "b", "return_period": 20}
    if case["compare"]:
        others = {"protection": {"protection": 15, "region": "North"}, "base": {"scenario": "baseline", "year": 2020}}
        request["compare"] = others.get(case["compare"], case["compare"])
    return request


def ask(unchecked, request, *left_out, name="swept", **changes):
    request = {key: value for key, value in (request | changes).items() if key not in left_out}
    return unchecked.request("POST", f"/v1/models/{name}/risk", request).ok()["results"]


def amounts(node, path=""):
    """Each mean, VaR, ES and the like in a reply, by its place there."""
    if isinstance(node, (dict, list)):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from amounts(child, f"{path}.{key}")
    elif path.rpartition(".")[2] in ("mean", "sd", "var", "es", "expected_loss", "contribution", "stand_alone"):
        yield path, node


def assert_near(figures, key, truth, slack):
    """Within about four standard errors, and the truth's own error."""
    low, high = figures[f"{key}_ci"]
    assert figures[key] == approx(truth, abs=high - low + slack * truth), key


def one_event_at_a(unchecked, case, random, count):
    """Losses at that site, drawn with no copula between sites."""
    u = random.random(count)
    if case["severity"] == "curves":
        in_a_year = {"annual": u, "negative_binomial": 1 - (1 + RATE * u / SIZE) ** -SIZE}
        return curve(1 / in_a_year.get(case["frequency"], -np.expm1(-RATE * u)))
    if case["severity"] == "parametric":
        return (u > 0.3) * random.lognormal(1.5, 0.6, count)
    if case["severity"] == "index":
        return np.maximum(100 - random.normal(*stats.norm.fit([row["a"] for row in OBSERVED]), count), 0)
    return random.choice(simulated_alone(unchecked, case["source"], case["frequency"] == "hurdle"), count)


@functools.cache
def simulated_alone(unchecked, source, hurdle):
    """A record's and a regression's events have no closed form, so the simplest such model gives them."""
    case = dict.fromkeys(FEATURES) | {"source": source, "frequency": "hurdle" if hurdle else "poisson"}
    case |= {"severity": "regression", "dependence": "independent"} if source == "copula" else {}
    unchecked.fit("alone", **model_of(case)).ok()
    events = unchecked.samples("alone", region="North/a", basis="event", samples=50_000)["North/a"]
    if source == "record":
        recorded = sum(row["loss"] for row in LOSSES if row["site"] == "a") / len({row["date"] for row in LOSSES})
        assert events.mean() == approx(recorded, rel=0.02)
    return events


def check_margin(unchecked, case, fit, request):
    random, years = np.random.default_rng(1), 40_000
    rate = fit["frequency"].get("rate", 1) * np.exp(TREND * (YEAR - 2020) if case["frequency"] == "trend" else 0)
    if case["frequency"] == "annual" or case["basis"] == "event":
        counts = np.ones(years, int)
    else:
        spread = random.gamma(SIZE, 1 / SIZE, years) if case["frequency"] == "negative_binomial" else np.ones(years)
        counts = random.poisson(rate * spread)
    events = one_event_at_a(unchecked, case, random, counts.sum()) * (GROWTH if case["scenarios"] else 1)
    combine = np.maximum if case["basis"] == "occurrence" else np.add
    truth = (counts > 0) * combine.reduceat(np.append(events, 0), counts.cumsum() - counts)
    changes = {"perspective": "ground_up"} if case["terms"] else {}
    (found,) = ask(unchecked, request, "given", "allocate", region="North/a", levels=0.95, samples=MANY, **changes)
    for figures in [found] + (found["comparisons"] if case["compare"] in ("independent", "comonotone") else []):
        assert_near(figures, "mean", truth.mean(), 0.02)
        assert_near(figures["measures"][0], "var", np.quantile(truth, 0.95), 0.02)
        assert_near(figures["measures"][0], "es", np.sort(truth)[-years // 20 :].mean(), 0.02)


def check_return_periods(unchecked, case, request):
    """A trend makes each loss more frequent than in the year in which the curves hold."""
    growth = GROWTH if case["scenarios"] else 1
    more = np.exp(TREND * (YEAR - 2020)) if case["frequency"] == "trend" else 1
    periods = np.array([3, 6, 20, 50])
    own_periods = 1 / (1 - (1 - 1 / periods) ** (1 / more))
    bare = "allocate", "compare", "terms", "perspective"
    asked = {"region": "North/b", "basis": "occurrence", "return_periods": periods.tolist(), "samples": MANY}
    (found,) = ask(unchecked, request, "given", "levels", *bare, **asked)
    for measure, period in zip(found["measures"], own_periods):
        assert_near(measure, "var", growth * curve(period), 0)
    if case["given"]:
        assert ask(unchecked, request, *bare, region="North/b")[0]["mean"] == approx(
            growth * curve(own_periods[2]), rel=0.01 if case["sampling"] == "importance" else 1e-6
        )


def check_sums(unchecked, case, request, results):
    """Weights need not average 1, so under importance sampling a narrow distribution's mean has an error of its own."""
    error = 1e-6 if case["sampling"] == "plain" else 0.01
    adds = case["basis"] != "occurrence" or case["frequency"] == "annual"
    total, north, south = (result.get("gross", result)["mean"] for result in results)
    assert (north + south) * (1 + error) > total > (north + south if adds else max(north, south)) * (1 - error)
    for result in results:
        if case["terms"] and adds:
            assert result["gross"]["mean"] == approx(result["ceded"]["mean"] + result["net"]["mean"], rel=error)
        if case["terms"] in ("layers", "annual_layers"):
            whole = (
                result if adds else ask(unchecked, request, "compare", region=result["region"], basis="aggregate")[0]
            )
            premium = sum(layer["expected_loss"] for layer in result["layers"])
            assert premium == approx(whole["ceded"]["mean"], rel=1e-6 if adds or case["sampling"] == "plain" else 0.1)
        if case["allocate"]:
            parts = [part["contribution"] for part in result["allocation"][0]["regions"]]
            assert sum(parts) == approx(result["measures"][0]["es"], rel=1e-6) and min(parts) >= 0
        for other in result["comparisons"] if case["compare"] else []:
            assert other["mean_difference"] == approx(result["mean"] - other["mean"], abs=1e-6 * result["mean"])


def check_regions_apart(unchecked, case, model, request):
    """More rows for the South, in other years, leave every figure of the North as it was."""
    rows = model.get("scenarios", {"rows": []})["rows"]
    south = {"region": "South", "severity": 3} | ({} if case["frequency"] == "annual" else {"frequency": 2})
    if case["sampling"] == "importance":  # it shifts one of all the regions' events, so their number moves its draws
        south = {"region": "South/c", "severity": 3}
    years = [{"scenario": "baseline", "year": 2000}, {"scenario": "x", "year": 2025}] if rows else [{}]
    unchecked.fit("other", **model | {"scenarios": {"rows": rows + [south | when for when in years]}}).ok()
    before, after = (dict(amounts(ask(unchecked, request, name=name, region="North"))) for name in ("swept", "other"))
    assert after == approx(before, rel=1e-9)


def check_order_and_units(unchecked, case, results):
    """The sites keep their order, which says which random numbers each gets."""
    model, random = model_of(case, LARGE_UNIT), np.random.default_rng(2)
    for key, part in model.items():
        if "rows" in part and key != "sites":
            part["rows"] = random.permutation(part["rows"]).tolist()
    unchecked.fit("other", **model).ok()
    scaled = {
        path: value / LARGE_UNIT for path, value in amounts(ask(unchecked, request_of(case, LARGE_UNIT), name="other"))
    }
    assert scaled == approx(dict(amounts(results)), rel=1e-5, abs=1e-9)


def name_of(case):
    return "-".join(key if level is True else level for key, level in case.items() if level)


@pytest.mark.parametrize("case", CASES, ids=name_of)
def test_what_holds_in_any_combination(unchecked, case):
    model, request = model_of(case), request_of(case)
    fit = unchecked.fit("swept", **model).ok()["fit"]
    results = ask(unchecked, request)
    check_sums(unchecked, case, request, results)
    check_margin(unchecked, case, fit, request)
    if case["severity"] == "curves":
        check_return_periods(unchecked, case, request)
    check_regions_apart(unchecked, case, model, request)
    check_order_and_units(unchecked, case, results)


def test_every_pair_is_covered_or_else_refused_as_the_manual_says(unchecked):
    for case, broken in REFUSED:
        reply = unchecked.fit("refused", **model_of(case))
        if reply.status < 400:
            reply = unchecked.request("POST", "/v1/models/refused/risk", request_of(case))
        assert reply.status == 422 and reply.json["code"] in [REFUSALS[i][1] for i in broken], (case, reply.body)
    for *_, (page, words) in REFUSALS:
        assert words in " ".join((ROOT / "docs" / page).read_text().split())
    covered = set().union(*map(pairs_of, CASES))
    for pair in set(DESIGN.pairs) - covered:
        assert any(pair in pairs_of(case) for case, _ in REFUSED), pair
        assert DESIGN.faults[DESIGN.having({name: [level] for name, level in pair})].all(), pair
