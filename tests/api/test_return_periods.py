"""Return periods follow the dates: their unit, blocks and runs. The data are made up, but for the Danube's."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import codes, table
from known_truths import INDEPENDENT, lognormal
from made_up import OPPOSED
from tails import FLOODS, fit_of, tail, told

DAYS = np.arange("1981-01-01", "2011-01-01", dtype="datetime64[D]")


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
