"""where, skip_missing, multiply and joined dates work in every role; peaks pair; sites may outnumber their data."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import codes, exponential, table
from test_published import message

INDEPENDENT = {"type": "independent"}
EVENTS = table(
    site=["a", "b", "c", "d", "e", "NA"],
    peril=["Hail", "Wind", "Hail", "Hail", "hail", None],
    code=["007", "7.0", "8", "9", "10", "11"],
    day=["1979-12-31", "1980-01-01", "1980-06", "1981", "1981-12-31 10:00", None],
    insured=[True, False, True, True, False, False],
    size=["5K", "2M", "300", "1.5bn", "0", None],
    rp2=[1] * 6,
)


def curves(service, rows=EVENTS, **fields):
    return service.fit("chosen", dependence=INDEPENDENT, severity={"type": "curves", "rows": rows} | fields)


def sites_of(model):
    return [site["site"] for site in model["sites"]]


@pytest.mark.parametrize(
    "where, sites",
    [
        ({"PERIL": "Hail"}, "a c d"),
        ({"peril": ["Wind", None]}, "b NA"),
        ({"code": 7}, "a b"),
        ({"code": "007"}, "a"),
        ({"code": {"min": 8, "max": 10}}, "c d e"),
        ({"day": {"min": 1980}}, "b c d e"),
        ({"day": {"max": "1980-06-30"}}, "a b c"),
        ({"day": {"min": "1980-06-02", "max": 1981}}, "d e"),
        ({"size": {"min": 5000}}, "a b d"),
        ({"insured": True, "code": {"min": 8}}, "c d"),
    ],
)
def test_where(service, where, sites):
    model = curves(service, where=where).ok()
    assert sites_of(model) == sites.split()
    assert f"left out {6 - len(sites.split())} of the 6 rows" in message(model, "rows_filtered")
    assert len(service.risk("chosen", samples=10_000).ok()["results"]) == 1 + len(sites.split())


def test_each_condition_is_counted_and_a_misspelt_value_is_reported(service):
    model = curves(service, where={"code": {"min": 8}, "peril": ["Hail", "Wnid"]}).ok()
    assert message(model, "rows_filtered").endswith("3 by 'peril', 1 by 'code'")
    assert "did you mean 'Wind'" in message(model, "value_not_found")


@pytest.mark.parametrize(
    "fields, code, word",
    [
        ({"where": {"perl": "Hail"}}, "missing_column", "did you mean 'peril'"),
        ({"where": {"peril": "Hial"}}, "no_rows", "'Hail'"),
        ({"where": {"code": {"min": 99}}}, "no_rows", "severity.where.code"),
        ({"where": {"code": {}}}, "missing_field", "'min' or 'max'"),
        ({"where": {"code": {"above": 1}}}, "unknown_field", "above"),
        ({"where": {"peril": {"min": 1}}}, "invalid_cell", "'Hail'"),
        ({"where": {"day": {"min": "soon"}}}, "invalid_field", "2020-04-30"),
        ({"multiply": {"los": 2}}, "missing_column", "'los'"),
        ({"multiply": {"rp2": 0}}, "invalid_field", "is 0"),
        ({"multiply": {"rp2": -1}}, "invalid_cell", "after 'multiply'"),
        ({"columns": {"site": ["site", "code"]}}, "invalid_field", "only a date"),
        ({"columns": {"rp10": "rp2", "rp20": "rp2"}}, "conflicting_fields", "two return periods"),
        ({"columns": {"rp0.5": "rp2"}}, "invalid_column", "return period"),
        ({"columns": {"rp2": None}}, "missing_column", '"rp100"'),
    ],
)
def test_refusals(service, fields, code, word):
    curves(service, **fields).refused(422, code, word)


def test_an_option_with_no_table_beside_it_is_refused(service):
    frequency = {"type": "poisson", "rate": 2, "where": {"peril": "Hail"}}
    reply = service.fit("chosen", dependence=INDEPENDENT, severity=exponential("a"), frequency=frequency)
    reply.refused(422, "missing_field", "'where'", "'frequency'")


def test_a_column_may_be_called_dataset(service):
    rows = table(site="ab", dataset=["old", "new"], rp2=[1, 1])
    assert sites_of(curves(service, rows, where={"dataset": "new"}).ok()) == ["b"]


def test_messages_count_the_rows_of_the_whole_table(service):
    rows = table(site=["x", "a", None, "b"], keep=[0, 1, 1, 1], rp2=[1, 1, 1, -999])
    chosen = {"where": {"keep": 1}, "skip_missing": True}
    curves(service, rows, where={"keep": 1}).refused(422, "invalid_cell", "row 3", "skip_missing")
    curves(service, rows, **chosen).refused(422, "invalid_cell", "row 4", "?missing=-999")
    curves(service, rows[:3] + rows[1:2], **chosen).refused(422, "duplicate_row", "rows 2 and 4")


def test_skip_missing_spares_rows_that_lack_only_what_is_optional(service):
    rows = table(
        site=["a"] * 6 + ["NA"] * 5 + [None, "a", "a"],
        date=[f"2001-{month:02}-01" for month in range(1, 13)] + ["n/a", "2002-01-01"],
        loss=[*range(1, 14), None],
        lat=[None] * 14,
        name=[None] * 14,
        scale=[None] * 14,
        year=[None] * 14,
    )
    severity = {"type": "parametric", "rows": rows, "skip_missing": True}
    model = service.fit("chosen", dependence=INDEPENDENT, severity=severity, frequency={"type": "poisson"}).ok()
    assert (sites_of(model), model["fit"]["severity"]["events"]) == (["a", "NA"], 11)
    assert message(model, "rows_skipped").endswith("1 without 'site', 1 without 'date', 1 without 'loss'")


def spoilt(rows, needed):
    """The part for a table that is the given one only after all three options."""
    scaled = [row | {needed: row[needed] / 4, "use": "yes"} for row in rows]
    return {
        "rows": [scaled[0] | {"use": "no"}, scaled[0] | {needed: None}, *scaled],
        "where": {"use": "yes"},
        "skip_missing": True,
        "multiply": {needed: 4},
    }


RANDOM = np.random.default_rng(1)
CLAIMS = table(
    date=[f"{2001 + i % 4}-{1 + i % 5:02}-01" for i in range(60)],
    site=["a", "b", "c"] * 20,
    lat=RANDOM.uniform(30, 32, 60),
    lon=RANDOM.uniform(-99, -97, 60),
    loss=RANDOM.lognormal(5, 1, 60),
    density=RANDOM.uniform(1, 9, 60),
)
REGRESSION = {"type": "regression", "covariates": ["density"]}
LOSSES = {"type": "parametric", "rows": CLAIMS}
LONG = [{"date": i // 3 + 1950, "site": row["site"], "value": row["loss"]} for i, row in enumerate(CLAIMS)]
INSURED = [{"site": site, "year": year, "exposure": year} for site in "abc" for year in range(2001, 2005)]
PRICES = table(year=range(2001, 2005), cpi=[1, 2, 3, 5])


@pytest.mark.parametrize(
    "rows, needed, model",
    [
        (CLAIMS, "loss", lambda part: {"severity": {"type": "parametric"} | part}),
        (CLAIMS, "lat", lambda part: {"severity": REGRESSION | part}),
        (CLAIMS, "density", lambda part: {"severity": REGRESSION | part}),
        (PRICES, "cpi", lambda part: {"severity": REGRESSION | {"rows": CLAIMS, "prices": part | {"to": 2004}}}),
        (INSURED, "exposure", lambda part: {"severity": LOSSES | {"sums_insured": part}}),
        (
            table(site="ab", meanlog=[1, 2], sdlog=[1, 1]),
            "sdlog",
            lambda part: {"severity": {"type": "parametric"} | part},
        ),
        (
            table(site="aa", return_period=[2, 9], loss=[1, 5]),
            "loss",
            lambda part: {"severity": {"type": "curves"} | part},
        ),
        (LONG, "value", lambda part: {"dependence": {"type": "gaussian"} | part}),
        (table(year=[2001, 2002], count=[4, 8]), "count", lambda part: {"frequency": {"type": "poisson"} | part}),
    ],
)
def test_the_options_work_in_every_role(service, rows, needed, model):
    results = []
    for part in {"rows": rows}, spoilt(rows, needed):
        specification = {"dependence": INDEPENDENT, "severity": exponential("abc")} | model(part)
        if needed == "cpi" and "where" in part:  # prices have two columns, unless one is named
            specification["severity"]["prices"]["columns"] = {"index": "cpi"}
        fitted = service.fit("chosen", **specification).ok()
        results.append(service.risk("chosen", samples=10_000, levels=0.99).ok()["results"])
    assert results[0] == results[1] and {"rows_filtered", "rows_skipped"} <= codes(fitted)


def test_a_code_in_a_severity_follows_the_model(service):
    severity = {"type": "parametric", "family": "normal", "rows": table(a=[3, 5, 4, 8, 6, -9999])}
    service.fit("chosen", dependence=INDEPENDENT, severity=severity).ok()
    assert "?missing=-9999" in message(service.risk("chosen", samples=10_000).ok(), "missing_code")


@pytest.mark.parametrize(
    "last, word", [((2002, 2, 30), "2002-02-30"), ((2002, 13, 1), "2002 / 13 / 1"), ((2, 1, 1), "four")]
)
def test_parts_that_make_no_date(service, last, word):
    rows = [dict(zip("ymd", parts)) for parts in ((2001, "March", 1), (2001, "4.0", 2), last)]
    service.analyse("frequency", rows=rows, columns={"date": list("ymd")}).refused(422, "invalid_cell", "row 3", word)


def test_peaks_pair_by_water_year(service):
    years = range(1990, 2010)
    first = RANDOM.gumbel(100, 20, 20)
    second = first + RANDOM.normal(0, 8, 20)
    rows = table(site=["a"] * 20, date=[f"{year}-03-05" for year in years], value=first)
    rows += table(site=["b"] * 20, date=[f"{y - 1}-11-20" if y % 4 == 0 else f"{y}-02-00" for y in years], value=second)
    reply = service.analyse("dependence", rows=rows, block_maxima="year", year_starts=10).ok()
    assert reply["shared_rows"][0][1] == 20 and reply["kendall"][0][1] == approx(stats.kendalltau(first, second)[0])
    assert reply["warnings"] == []
    by_calendar = service.analyse("dependence", rows=rows, block_maxima="year").ok()
    assert message(by_calendar, "peaks_share_a_year").startswith("5 peaks") and by_calendar["shared_rows"][0][1] == 15
    service.analyse("dependence", rows=rows, year_starts=10).refused(422, "conflicting_fields", "block_maxima")


def test_a_year_is_named_for_its_end(service):
    rows = table(date=["2000-09-30", "2000-10-01", "2002-09-30", "2003"], a=[1, 2, 3, 4])
    rows += table(date=["2000-10-02", "2002-10-01"], a=[None, None])
    for row, b in zip(rows, [5, None, 7, None, 6, 8]):
        row["b"] = b
    reply = service.analyse("dependence", rows=rows, block_maxima="year", year_starts=10).ok()
    assert (reply["rows"], reply["shared_rows"][0][1], reply["kendall"][0][1]) == (4, 4, 1)


def test_a_sum_is_left_out_but_a_site_of_that_name_is_not(service):
    a, b = RANDOM.uniform(1, 9, (2, 20))
    for last, sites in (np.round(a + b, 1), ["a", "b"]), (a * b, ["a", "b", "Sum"]):
        assert service.analyse("dependence", rows=table(a=a, b=b, Sum=last)).ok()["sites"] == sites
    assert service.analyse("margin", rows=table(a=a, b=b, Total=a + b), column="Total").ok()["column"] == "Total"


SITES = table(
    site=["spare", "a", "between", "b", "c"],
    region=["CH/Bern", "AT/Tyrol", "AT/Salzburg", "AT/Tyrol", "DE"],
    downstream=[None, "between", "b", None, None],
)


@pytest.mark.parametrize(
    "parts",
    [
        {"dependence": {"type": "vine", "rows": LONG}, "severity": exponential("abc")},
        {"dependence": {"type": "gaussian"}, "severity": {"type": "parametric", "rows": LONG}},
        {"dependence": INDEPENDENT, "severity": {"type": "index", "rows": LONG, "payoff": "call", "strike": 9}},
    ],
)
def test_a_sites_table_may_list_more_sites_than_have_data(service, parts):
    results = []
    for sites in [SITES[1] | {"downstream": "b"}, *SITES[3:]], SITES:
        model = service.fit("chosen", sites={"rows": sites}, **parts).ok()
        results.append(service.risk("chosen", samples=10_000).ok())
    assert results[0]["results"] == results[1]["results"] and model["regions"] == ["total", "AT", "AT/Tyrol", "DE"]
    assert message(results[1], "sites_without_data").endswith("'spare', 'between'")


def test_but_no_loss_goes_with_a_site_that_has_no_data(service):
    parts = {"sites": {"rows": SITES}, "dependence": {"type": "vine", "rows": LONG}}
    service.fit("chosen", **parts, severity=exponential(["a", "spare"])).refused(422, "unknown_site", "observations")
    fewer = {"type": "parametric", "rows": LONG, "where": {"site": ["a", "b"]}}
    service.fit("chosen", **parts, severity=fewer).refused(422, "unknown_site", "'c'")
