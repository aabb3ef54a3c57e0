"""Return periods and levels, flawed fits, and fits that pass from an analysis to a model. All data are made up,
unless a test takes the shared ones."""

import contextlib
import json
import sqlite3

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from harness import Service, codes, table
from known_truths import INDEPENDENT, lognormal, return_level_trial, tally

FLOODS = [703, 1439, 692, 1653, 887, 994, 1192, 911, 753, 679, 594, 1148, 852, 658, 1472]
DRY_YEARS = [0] * 8 + [3, 5, 8, 12, 15, 22, 28, 38, 52, 72, 90, 180]
OPPOSED = table(
    a=range(1, 21), b=[-x for x in (3, 6, 4, 7, 5, 8, 11, 9, 12, 10, 13, 16, 14, 17, 15, 18, 21, 19, 22, 20)]
)
TWO_SITES = {"type": "parametric", "rows": table(site="ab", meanlog=[0, 0], sdlog=[1, 1])}
DAYS = np.arange("1981-01-01", "2011-01-01", dtype="datetime64[D]")


@pytest.fixture(scope="module")
def unchecked(tmp_path_factory):
    """For many or long replies of a kind that other tests hold against the contract, which is slow."""
    with Service(tmp_path_factory.mktemp("unchecked"), checked=False) as running:
        yield running


@pytest.fixture
def bare(tmp_path):
    with Service(tmp_path) as running:
        yield running


def tail(service, rows, **request):
    return service.analyse("tail", rows=rows, **{"return_periods": [100]} | request).ok()


def fit_of(answer, family, method="likelihood"):
    (fit,) = [fit for fit in answer["fits"] if (fit["family"], fit["method"]) == (family, method)]
    return fit | fit["return_levels"][0]


def told(answer, code):
    return " ".join(warning["message"] for warning in answer["warnings"] if warning["code"] == code)


def dated(dates, seed=1):
    return table(date=np.array(dates).astype(str), q=np.random.default_rng(seed).gumbel(50, 10, len(dates)).round(2))


def monthly_gumbel():
    state, rows = 777, []
    for month in range(360):
        state = state * 16807**2 % 2147483647
        value = round(50 - 10 * np.log(-np.log(state / 2147483647)), 2)
        rows.append({"date": f"{1991 + month // 12}-{month % 12 + 1:02d}-15", "q": value})
    return rows


@pytest.mark.parametrize(
    "request_, level, warned",
    [
        ({}, 127.2, False),
        ({"block_maxima": "month"}, 127.2, False),
        ({"block_maxima": "month", "values_per_year": 12}, 127.2, False),
        ({"block_maxima": "year"}, 130.3, False),
        ({"block_maxima": "year", "values_per_year": 12}, 130.3, True),
        ({"values_per_year": 1}, 99.0, True),
    ],
)
def test_return_periods_are_in_years_where_there_are_dates(unchecked, request_, level, warned):
    answer = tail(unchecked, monthly_gumbel(), **request_)
    assert (fit_of(answer, "gev")["level"], answer["return_period_unit"]) == (approx(level, abs=0.05), "years")
    assert ("values_per_year_differs" in codes(answer)) == warned


def month_of(days):
    return days.astype("datetime64[M]").astype(int) % 12 + 1


@pytest.mark.parametrize(
    "dates, per_year, absent",
    [
        (DAYS[:1500], 365.25, False),
        (np.delete(DAYS[:2000], np.s_[300:1200]), 365.25, False),
        (DAYS[np.isin(month_of(DAYS), [6, 7, 8])][:920], 92, False),
        ([f"{year}-{month:02d}" for year in range(1980, 2010) for month in (1, 2, 12)], 3, False),
        (DAYS[::7], 52.18, False),
        (np.delete(DAYS[::7], np.s_[500:1024]), 52.18, True),
        (np.random.default_rng(1).choice(DAYS, 240), 8, False),
        ([*range(1950, 1965), *range(1990, 2005)], 1, True),
        ([f"{year - (year % 3 == 0)}-{11 if year % 3 == 0 else 4:02d}-09" for year in range(1960, 2000)], 1, False),
        (np.repeat(range(1990, 2010), 4), 4, False),
        (DAYS[::7][np.arange(1566) % 100 < 60], 52.18, False),
        (DAYS[:3000][np.is_busday(DAYS[:3000]) & (np.arange(3000) % 700 < 400)], 261, False),
        (np.repeat(np.delete(DAYS[:800], np.s_[400:700]), 4), 4 * 365.25, False),
        ([DAYS[0], *np.delete(DAYS[:1000], np.s_[400:700])], 365.25, False),
        ([f"{year}-05-01" for year in range(1900, 2000, 5)], 0.2, True),
    ],
    ids=(
        "daily,gap,summers,winters,weekly,weekly gap,events,lost years,water years,by year,"
        "weeks off,working days,four a day,a day twice,rare events"
    ).split(","),
)
def test_the_dates_tell_the_values_a_year(unchecked, dates, per_year, absent):
    answer = tail(unchecked, dated(dates), return_periods=[])
    assert (answer["values_per_year"], "absent_years" in codes(answer)) == (approx(per_year, rel=0.01), absent)


def emptied(rows, share):
    return [
        row | {"q": None} if at < share else row for row, at in zip(rows, np.random.default_rng(2).random(len(rows)))
    ]


def test_empty_cells_do_not_slow_a_series_and_warn_among_events(unchecked):
    assert tail(unchecked, emptied(dated(DAYS[:1500]), 0.3))["values_per_year"] == 365.25
    months = tail(unchecked, emptied(dated(DAYS[:4000]), 0.18), block_maxima="month")
    assert months["values"] < 100 and months["values_per_year"] == 12
    events = tail(unchecked, emptied(dated(np.random.default_rng(1).choice(DAYS, 240)), 0.5))
    advised = float(told(events, "empty_taken_as_quiet").split()[-1])
    assert [events["values_per_year"], advised] == approx([events["values"] / 30, 8], rel=0.03)


def test_months_that_do_not_stand_for_the_year_warn(unchecked):
    assert "within 2 months" in told(tail(unchecked, dated(DAYS[:50])), "uneven_seasons")
    summers = np.isin(month_of(DAYS[:2557]), [6, 7, 8])
    assert "uneven_seasons" not in codes(tail(unchecked, dated(DAYS[:2557][summers])))
    assert "uneven_seasons" in codes(tail(unchecked, dated(DAYS[:2557][summers | (np.arange(2557) < 365)])))


def test_a_year_with_few_events_keeps_its_maximum(unchecked):
    dates = np.random.default_rng(1).choice(DAYS, 180)
    rows = dated(dates)
    values, years = np.array([row["q"] for row in rows]), dates.astype("datetime64[Y]")
    maxima = [values[years == year].max() for year in np.unique(years)]
    law = stats.genextreme(*stats.genextreme.fit(maxima, 0, loc=65, scale=10))
    answer = tail(unchecked, rows, block_maxima="year")
    assert (answer["values"], fit_of(answer, "gev")["level"]) == (30, approx(law.isf(0.01), rel=1e-3))
    months = len(np.unique(dates.astype("datetime64[M]")))
    assert tail(unchecked, rows, block_maxima="month")["values_per_year"] == approx(months / 30, rel=0.02)
    assert "no_blocks" in codes(tail(unchecked, rows)) - codes(answer)


def test_events_that_begin_late_in_a_year_or_pause_are_not_passed_over(unchecked):
    dates = np.random.default_rng(1).choice(DAYS[300:4383], 700)
    dates = dates[(dates < np.datetime64("1986-02-01")) | (dates >= np.datetime64("1987-01-01"))]
    answer = tail(unchecked, dated(dates), block_maxima="year")
    assert answer["values"] == 11 and {"incomplete_blocks", "quiet_blocks"} <= codes(answer)


def test_several_gauges_in_one_table(unchecked):
    rows = table(gauge=np.repeat(list("abc"), 15), year_of_peak=[*range(2001, 2016)] * 3, q=np.tile(FLOODS, 3))
    assert "'gauge'" in told(tail(unchecked, rows, column="q"), "series_pooled")
    one = tail(unchecked, rows, column="q", where={"gauge": "a"})
    assert (one["return_period_unit"], one["values_per_year"]) == ("years", 1) and "series_pooled" not in codes(one)
    assert "'year_of_peak'" in told(one, "label_assumed")
    assert tail(unchecked, rows, column="q", columns={"date": None})["return_period_unit"] == "rows"
    own = dated(np.random.default_rng(1).choice(DAYS, 240, replace=False))
    long = [{"site": "ab"[i % 2], "date": row["date"], "value": row["q"]} for i, row in enumerate(own)]
    assert tail(unchecked, long, column="a", block_maxima="year") == tail(
        unchecked, long[::2], column="a", block_maxima="year"
    )


def test_every_reply_names_the_unit(service):
    assert tail(service, table(q=FLOODS))["return_period_unit"] == "rows"
    assert tail(service, table(id=range(2001, 2016), q=FLOODS))["return_period_unit"] == "rows"
    assert tail(service, table(q=FLOODS), values_per_year=2)["return_period_unit"] == "years"
    broken = tail(service, table(date=["unknown", *map(str, range(2001, 2015))], q=FLOODS))
    assert broken["return_period_unit"] == "rows" and "'unknown'" in told(broken, "dates_unread")
    assert "dates_unread" in codes(tail(service, table(date=[f"winter {i}" for i in range(15)], q=FLOODS)))
    assert {row["return_period_unit"] for row in service.analyse("tail", rows=monthly_gumbel(), format="csv").rows} == {
        "years"
    }
    service.fit("storms", dependence=INDEPENDENT, severity=lognormal(1), frequency={"type": "poisson", "rate": 3}).ok()
    for basis, unit in ("aggregate", "years"), ("occurrence", "years"), ("event", "events"):
        for reply in (
            service.analyse("tail", model="storms", basis=basis, samples=2000, return_periods=[]),
            service.risk("storms", basis=basis, samples=10_000),
            service.get("/v1/models/storms/exceedance", basis=basis, samples=10_000),
        ):
            assert reply.ok()["return_period_unit"] == unit


def test_joint_return_periods_are_in_years(service):
    random = np.random.default_rng(1)
    a = random.normal(size=240)
    rows = table(date=[row["date"] for row in monthly_gumbel()[:240]], a=a, b=a + random.normal(size=240))
    answer = service.analyse(
        "copula", rows=rows, families=[{"family": "gumbel", "rotations": [0]}], return_periods=[50]
    ).ok()
    u = 1 - 1 / 600
    either = 1 - u ** (2 ** (1 / answer["copula"]["parameters"][0]))
    (joint,) = answer["joint_return_periods"]
    assert (answer["return_period_unit"], answer["values_per_year"]) == ("years", 12)
    assert [joint["either"], joint["both"]] == approx([1 / (12 * either), 1 / (12 * (2 / 600 - either))])
    assert service.analyse("copula", rows=OPPOSED).ok()["return_period_unit"] == "rows"


@pytest.mark.parametrize("request_", [{"block_size": 12}, {"decluster": 40}, {"block_maxima": "year"}])
@pytest.mark.parametrize("label", [10, 4], ids=["days", "years alone"])
def test_the_order_of_rows_never_matters(unchecked, request_, label):
    rows = [row | {"date": row["date"][:label]} for row in monthly_gumbel()]
    assert tail(unchecked, list(np.random.default_rng(1).permutation(rows)), **request_) == tail(
        unchecked, rows, **request_
    )


def test_blocks_follow_the_dates_across_a_gap(unchecked):
    rows = monthly_gumbel()
    rows = rows[:40] + rows[41:100] + rows[106:]
    by_size, by_year = tail(unchecked, rows, block_size=12), tail(unchecked, rows, block_maxima="year")
    assert fit_of(by_size, "gev")["values"] == 29 and "incomplete_blocks" in codes(by_size)
    assert fit_of(by_size, "gev")["parameters"] == fit_of(by_year, "gev")["parameters"]
    assert "row_order_assumed" in codes(tail(unchecked, table(q=[row["q"] for row in rows]), block_size=12))


def test_declustering_keeps_the_peak_of_each_run(service):
    random = np.random.default_rng(3)
    days, values = DAYS[:3653], np.zeros(3653)
    for day, shock in enumerate(random.exponential(size=3653) * (random.random(3653) < 0.05)):
        values[day] = max(10 * shock, 0.8 * values[day - 1])
    service.upload("recessions", "date,q\n" + "".join(f"{day},{value}\n" for day, value in zip(days, values))).ok()
    above = np.flatnonzero(values > 8)
    peaks = [values[run].max() for run in np.split(above, np.flatnonzero(np.diff(above) > 3) + 1)]
    answer = service.analyse("tail", dataset="recessions", threshold=8, decluster=3, return_periods=[100]).ok()
    expected = {"run": 3, "unit": "days", "exceedances": len(above), "clusters": len(peaks)}
    assert answer["declustering"] == expected | {"extremal_index": approx(len(peaks) / len(above))}
    law = stats.genpareto(*stats.genpareto.fit(peaks, floc=8))
    assert fit_of(answer, "gpd")["level"] == approx(law.isf(10 / 100 / len(peaks)), rel=1e-3)
    assert answer["hill"]["shape"] == approx(np.log(peaks / values[values <= 8].max()).mean())
    assert answer["block_size"] == 365 and not codes(answer) & {"clustered_exceedances", "no_blocks"}
    assert {"clustered_exceedances", "no_blocks"} <= codes(
        service.analyse("tail", dataset="recessions", threshold=8, return_periods=[]).ok()
    )
    assert "clustered_exceedances" not in codes(tail(service, dated(days[:1500]), return_periods=[]))
    service.analyse("tail", model="demo-losses", decluster=3).refused(422, "conflicting_fields", "'decluster'")


def test_runs_that_join_separate_events_raise_the_threshold_or_warn(unchecked):
    rows = table(date=DAYS[:3653].astype(str), q=np.random.default_rng(1).exponential(10, 3653).round(3))
    answer = tail(unchecked, rows, decluster=5)
    assert answer["declustering"]["extremal_index"] > 0.85 and not codes(answer)
    assert fit_of(answer, "gev")["values"] == 10  # the leap days shift no year
    assert "are joined" in told(tail(unchecked, rows, decluster=5, threshold=23), "long_runs")
    by_year = [row | {"date": row["date"][:4]} for row in monthly_gumbel()]
    assert "counts years" in told(tail(unchecked, by_year, decluster=1), "long_runs")


def test_the_danubes_hundred_year_flood_is_the_same_from_days_months_and_years(unchecked, shared):
    unchecked.upload("danube-days", shared / "data/danube/daily_1960_2010.csv").ok()

    def level(family, **request):
        answer = unchecked.analyse("tail", dataset="danube-days", column="S01", return_periods=[100], **request).ok()
        return fit_of(answer, family)["level"]

    yearly = level("gev", block_maxima="year")
    assert [level("gpd", block_maxima="month"), level("gpd", decluster=7, threshold=2500)] == approx(
        [yearly] * 2, rel=0.02
    )


def deviance(fit, values, among, level, chance):
    """Twice the fall in SciPy's log-likelihood when the level is held, with the share of the values free too."""
    location, scale, shape = fit["parameters"].values()
    gev, count = fit["family"] == "gev", len(values)

    def misfit(point):
        share = 1 if count == among else 1 / (1 + np.exp(-point[2]))
        start = location + scale * point[1] * gev
        unit = stats.genextreme if gev else stats.genpareto
        own = -point[0] if gev else point[0]
        spread = (level - start) / unit.isf(chance / share, own)
        return -max(unit.logpdf(values, own, start, spread).sum(), -1e9) - stats.binom.logpmf(count, among, share)

    start = [max(shape, 0), 0, np.log(count / max(among - count, 1))]
    best = optimize.minimize(misfit, start, method="Powell", options={"xtol": 1e-3, "ftol": 1e-7})
    return 2 * (best.fun + fit["loglik"] + stats.binom.logpmf(count, among, count / among))


def test_a_floods_interval_starts_above_zero(service):
    answer = tail(service, table(q=FLOODS))
    assert fit_of(answer, "gev")["level_ci"][0] == approx(1563, abs=0.5)
    assert all(0 < row["level_ci"][0] <= row["level"] for fit in answer["fits"] for row in fit["return_levels"])


@pytest.mark.parametrize(
    "family, count, among", [("gev", 40, 40), ("gev", 30, 45), ("gpd", 50, 200), ("gev", 3000, 3000)]
)
def test_the_ends_of_an_interval_are_where_the_likelihood_ratio_rejects(unchecked, family, count, among):
    law = stats.genextreme(-0.15, 100, 20) if family == "gev" else stats.genpareto(0.15, 50, 20)
    values = law.rvs(count, random_state=2)
    fit = fit_of(tail(unchecked, table(q=np.append(values, np.zeros(among - count))), threshold=50), family)
    ends = [deviance(fit, values, among, end, 0.01) for end in fit["level_ci"]]
    assert ends == approx([stats.chi2(1).ppf(0.95)] * 2, abs=0.01)


@pytest.mark.parametrize("family", ["gev", "gpd"])
def test_return_levels_are_covered(unchecked, family):
    assert 0.85 <= tally(*return_level_trial(unchecked, family, 0.1, 40 if family == "gev" else 20), 40)[0]


def test_a_level_that_the_record_cannot_bound_has_no_interval(service):
    answer = tail(service, table(q=DRY_YEARS[8:]), return_periods=[10, 1e9])
    near, far = fit_of(answer, "gev")["return_levels"]
    assert near["level_ci"] and far["level_ci"] is None and "1e+09 (from" in told(answer, "unbounded_interval")


def test_years_of_zero_are_an_atom_in_analyses_and_models(service):
    level = stats.genextreme(*stats.genextreme.fit(DRY_YEARS[8:], -0.5, loc=15, scale=15)).isf(0.01 / 0.6)
    assert level == approx(620, abs=0.5)
    answer = tail(service, table(q=DRY_YEARS), return_periods=[100, 1.2])
    assert [row["level"] for row in fit_of(answer, "gev")["return_levels"]] == approx([level, 0], rel=1e-3)
    margin = service.analyse("margin", rows=table(q=DRY_YEARS), families=["gev"], levels=[0.99, 0.3], bootstrap=0).ok()
    assert margin["ranking"][0]["quantiles"] == approx([level, 0], rel=1e-3)
    assert answer["p_zero"] == margin["p_zero"] == 0.4 and "zeros_set_apart" in codes(answer) & codes(margin)
    given = {"site": "q", "p_zero": margin["p_zero"]} | margin["ranking"][0]["parameters"]
    for rows in [given], table(q=DRY_YEARS):
        service.fit("dry", dependence=INDEPENDENT, severity={"type": "parametric", "family": "gev", "rows": rows}).ok()
        assert service.measure("dry", levels=0.99)["var"] == approx(level, rel=0.03)


def test_ties_at_the_minimum_give_no_fit_by_likelihood(bare):
    tied = np.add(DRY_YEARS, 5)
    answer = tail(bare, table(q=tied))
    assert [fit["method"] for fit in answer["fits"] if fit["family"] == "gev"] == [
        "moments",
        "probability_weighted_moments",
    ]
    assert "the gev by likelihood (at 5)" in told(answer, "unbounded_likelihood")
    moments = fit_of(answer, "gev", "probability_weighted_moments")
    (margin,) = bare.analyse("margin", rows=table(q=tied), families=["gev"], bootstrap=0).ok()["ranking"]
    assert (margin["flaw"], margin["parameters"]) == ("unbounded_likelihood", moments["parameters"])
    rows = table(a=tied, b=np.random.default_rng(1).gumbel(50, 10, 20))
    for dependence in INDEPENDENT, {"type": "gaussian", "method": "full", "bootstrap": 0}:
        model = bare.fit(
            "tied", dependence=dependence, severity={"type": "parametric", "family": "gev", "rows": rows}
        ).ok()
        assert model["fit"]["severity"]["sites"][0]["parameters"] == approx(moments["parameters"])
    bare.restart()
    answer = bare.risk("tied", region="a", levels=0.99, samples=100_000).ok()
    assert answer["results"][0]["measures"][0]["var"] == approx(moments["level"], rel=0.1)
    assert "a (at 5)" in told(answer, "unbounded_likelihood")
    assert "unbounded_likelihood" in codes(
        bare.analyse("copula", rows=rows, method="ifm", margins="gev", bootstrap=0).ok()
    )


def test_a_fit_that_ends_below_an_observed_value_quotes_it(service):
    answer = tail(service, table(q=[*np.linspace(80, 100, 30) - np.geomspace(60, 1, 30), 117.5]))
    location, scale, shape = fit_of(answer, "gev", "probability_weighted_moments")["parameters"].values()
    end = stats.genextreme(-shape, location, scale).support()[1]
    assert f"probability_weighted_moments ends at {end:.6g}, but there is 117.5" in told(answer, "observation_excluded")
    rows = table(a=np.linspace(10, 20, 30), b=[1, 1, 28] + [0] * 27)
    model = service.fit(
        "pooled", dependence=INDEPENDENT, severity={"type": "parametric", "family": "beta", "rows": rows}
    )
    assert "b ends at" in told(model.ok(), "observation_excluded") and "there is 28" in told(
        model.json, "observation_excluded"
    )


def test_a_tail_that_the_largest_value_belies_warns(service):
    """A dry river: small years steer the GEV to a shape above 1."""
    flows = np.append(np.geomspace(1, 30, 30), np.linspace(200, 3000, 30))
    answer = tail(service, table(q=flows))
    location, scale, shape = fit_of(answer, "gev")["parameters"].values()
    least = stats.genextreme(-shape, location, scale).ppf(0.02 ** (1 / 60))
    assert f"above {least:.4g} in 49 records of 50, but it is 3000" in told(answer, "poor_fit")
    assert "far too high" in told(answer, "irregular_shape")


def test_a_margin_at_a_bound_warns(service):
    capped = table(q=np.minimum(np.arange(1, 41), 33))
    assert "the gpd by likelihood (at 33)" in told(tail(service, capped, threshold=0), "parameter_at_bound")
    assert "beta (at 33)" in told(service.analyse("margin", rows=capped, bootstrap=0).ok(), "parameter_at_bound")
    service.fit("capped", dependence=INDEPENDENT, severity={"type": "parametric", "family": "gpd", "rows": capped}).ok()
    assert "q (at 33)" in told(service.risk("capped", samples=100_000).ok(), "parameter_at_bound")
    healthy = table(q=stats.gamma(3).rvs(200, random_state=1))
    assert not codes(service.analyse("margin", rows=healthy, bootstrap=0).ok()) | codes(tail(service, healthy))


def simulated_tau(service, name):
    uniforms = service.samples(name, scale="uniform", samples=4000)
    return stats.kendalltau(uniforms["a"], uniforms["b"])[0]


def as_dependence(copula):
    return {"type": copula["family"]} | {
        key: copula[key] for key in ("rotation", "parameters", "correlation") if key in copula
    }


def test_a_model_of_two_sites_takes_every_pair_that_the_analysis_fits(service):
    ranking = service.analyse("copula", rows=OPPOSED).ok()["ranking"]
    assert len({fit["family"] for fit in ranking}) == 11
    for fit in ranking:
        service.fit("pair", dependence=as_dependence(fit), severity=TWO_SITES).ok()
        assert simulated_tau(service, "pair") == approx(fit["tau"], abs=0.015 if fit["parameters"] else 0.03), fit
    for theta, tau in (-3, -0.3072), (0, 0):
        service.fit("pair", dependence={"type": "frank", "parameters": theta}, severity=TWO_SITES).ok()
        assert simulated_tau(service, "pair") == approx(tau, abs=0.03)


@pytest.mark.parametrize("site, other, rotation", [("a", "b", 270), ("b", "a", 90)])
def test_a_rotated_pair_keeps_its_sides_under_given(service, site, other, rotation):
    """The rotation puts Gumbel's tail where the given site is high and the other low."""
    service.fit("turned", dependence={"type": "gumbel", "parameters": 2, "rotation": rotation}, severity=TWO_SITES).ok()
    request = {"region": other, "levels": 0.5, "samples": 50_000, "given": {"site": site, "return_period": 1000}}
    median = service.request("POST", "/v1/models/turned/risk", request).ok()["results"][0]["measures"][0]["var"]
    x, y = -np.log([0.999, stats.lognorm(1).sf(median)])
    assert np.exp(x - np.hypot(x, y)) * x / np.hypot(x, y) == approx(0.5, abs=0.01)


def test_a_model_of_more_sites_takes_every_joint_fit_and_says_what_it_cannot(service):
    random = np.random.default_rng(1)
    rows = table(**dict(zip("abc", random.normal(size=(3, 60)) + random.normal(size=60))))
    severity = {"type": "parametric", "rows": table(site="abc", meanlog=[0] * 3, sdlog=[1] * 3)}
    for fit in service.analyse("copula", rows=rows, bootstrap=0).ok()["ranking"]:
        taken = service.fit("joint", dependence=as_dependence(fit), severity=severity).ok()["fit"]["dependence"][
            "copula"
        ]
        assert taken == {key: fit[key] for key in taken}
    service.fit("joint", dependence={"type": "frank", "parameters": 0}, severity=severity).ok()
    assert simulated_tau(service, "joint") == approx(0, abs=0.03)
    for dependence in {"type": "frank", "parameters": -3}, {"type": "bb1", "parameters": [1, 2]}:
        service.fit("joint", dependence=dependence, severity=severity).refused(422, "invalid_parameter", "two sites")
    service.fit("joint", dependence={"type": "bb1"}, severity=severity).refused(422, "missing_field", "vine")


def test_frank_is_fitted_to_two_opposed_sites(service):
    (theta,) = service.analyse("copula", rows=OPPOSED, families=["frank"]).ok()["copula"]["parameters"]
    model = service.fit(
        "frank", dependence={"type": "frank", "rows": OPPOSED, "bootstrap": 40}, severity=TWO_SITES
    ).ok()
    copula = model["fit"]["dependence"]["copula"]
    assert copula["parameters"] == approx([theta], rel=1e-4) and theta < -20 and not codes(model)
    mirrored = [{"a": row["a"], "b": -row["b"]} for row in OPPOSED]
    assert service.analyse("copula", rows=mirrored, families=["frank"]).ok()["copula"]["parameters"] == approx([-theta])
    assert copula["goodness_of_fit"]["cramer_von_mises"]["p_value"] > 0.05
    assert simulated_tau(service, "frank") == approx(copula["tau"], abs=0.015)


@pytest.mark.parametrize("correlation", [-0.7, -0.25, 0.5])
def test_a_factor_reaches_the_gaussian_of_two_sites(unchecked, correlation):
    scores = np.random.default_rng(1).multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], 150)
    severity = {"type": "parametric", "rows": table(a=np.exp(scores[:, 0]), b=np.exp(scores[:, 1]))}
    x, y = stats.norm.ppf(stats.rankdata(scores, axis=0).T / 151)

    def misfit(rho):
        return 75 * np.log(1 - rho**2) + (rho**2 * (x @ x + y @ y) - 2 * rho * x @ y) / (2 - 2 * rho**2)

    best = optimize.minimize_scalar(misfit, bounds=(-0.99, 0.99), method="bounded")
    model = unchecked.fit("factor", dependence={"type": "factor"}, severity=severity).ok()
    assert model["fit"]["dependence"]["loglik"] == approx(-best.fun, abs=1e-4) and "parameter_at_bound" not in codes(
        model
    )
    assert simulated_tau(unchecked, "factor") == approx(2 / np.pi * np.arcsin(best.x), abs=0.03)


UPRIGHT = [{"family": "gumbel", "rotations": [0]}]


@pytest.mark.parametrize(
    "dependence",
    [
        {"type": "vine", "families": UPRIGHT},
        {"type": "vine", "families": [{"family": "bb1", "rotations": [180]}]},
        {"type": "gumbel", "bootstrap": 0},
        {"type": "hubs"},
        {"type": "factor", "family": "gumbel"},
        {"type": "factor", "loadings": "constant"},
    ],
    ids=json.dumps,
)
def test_a_dependence_against_the_data_warns(unchecked, dependence):
    model = unchecked.fit("against", dependence=dependence | {"rows": OPPOSED}, severity=TWO_SITES).ok()
    assert "parameter_at_bound" in codes(model) & codes(unchecked.risk("against", samples=10_000).ok())
    along = [{"a": row["a"], "b": -row["b"] + 6 * (row["a"] % 3)} for row in OPPOSED]
    model = unchecked.fit("against", dependence=dependence | {"rows": along}, severity=TWO_SITES).ok()
    assert "parameter_at_bound" not in codes(model)


def test_the_pair_analysis_warns_at_either_bound(service):
    assert "parameter_at_bound" in codes(service.analyse("copula", rows=OPPOSED, families=UPRIGHT).ok())
    close = table(a=range(200), b=[1, 0, *range(2, 200)])
    assert "parameter_at_bound" in codes(service.analyse("copula", rows=close, families=["frank"]).ok())
    assert "parameter_at_bound" not in codes(service.analyse("copula", rows=OPPOSED).ok())


@pytest.mark.parametrize(
    "dependence, released, words",
    [
        (INDEPENDENT, {"severity.sites[0].family": "gev", "severity.sites[0].parameters.shape": 7.18}, "no maximum"),
        ({"type": "factor"}, {"dependence.copula_loglik": 1e-21}, "negative"),
        ({"type": "factor"}, {}, None),
    ],
)
def test_a_stored_fit_with_such_a_fault_advises_a_refit(tmp_path, dependence, released, words):
    """The stored description is given the figures that release 0.1.0 found."""
    with Service(tmp_path, checked=False) as own:
        severity = {"type": "parametric", "family": "normal", "rows": OPPOSED}
        own.fit("old", dependence=dependence, severity=severity).ok()
        own.stop()
        with contextlib.closing(sqlite3.connect(tmp_path / "test.db")) as database, database:
            for path, value in ({f"fit.{key}": value for key, value in released.items()} | {"engine": "0.1.0"}).items():
                database.execute("UPDATE models SET description = json_set(description, ?, ?)", (f"$.{path}", value))
        own.start()
        advice = told(own.risk("old", samples=10_000).ok(), "refit_advised")
        assert words in advice if words else not advice
