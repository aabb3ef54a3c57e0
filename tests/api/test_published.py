"""Files in the layouts that agencies publish go from the download to a figure. All but HANZE's are made up."""

import datetime

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import ROOT, codes, exponential, read_rows
from test_several_files import form, zipped
from test_tables import cells

FILES = ROOT / "tests/data/files"
PEAKS = {"site": "site_no", "date": "peak_dt", "value": "peak_va"}


def load(service, name, **options):
    return service.upload("published", FILES / name, **options).ok()


def message(document, code):
    (found,) = [warning["message"] for warning in document["warnings"] if warning["code"] == code]
    return found


def fit_losses(service, **severity):
    """A gamma fit keeps the mean of its losses."""
    return service.fit(
        "published",
        severity={"type": "parametric", "family": "gamma", "dataset": "published"} | severity,
        dependence={"type": "independent"},
        frequency={"type": "poisson"},
    )


def yearly_mean(model):
    return model["fit"]["severity"]["expected_loss"] * model["fit"]["frequency"]["rate"]


@pytest.mark.parametrize("name", ["usgs-peaks.rdb", "usgs-format-row.rdb"])
def test_usgs_peaks(service, name):
    peaks = [float(line.split("\t")[4]) for line in (FILES / name).read_text().splitlines() if line[:4] == "USGS"]
    reply = load(service, name)
    assert reply["rows"] == len(peaks) and {"title_skipped", "units_skipped"} <= codes(reply)
    assert service.get("/v1/datasets/published", format="csv").rows[0]["peak_dt"] == "1889-06"
    assert [float(row["peak_va"]) for row in service.get("/v1/datasets/published", format="csv").rows] == peaks


def test_the_tail_of_usgs_peaks_takes_the_one_with_an_unknown_day(service):
    load(service, "usgs-format-row.rdb")
    wide = service.analyse("tail", dataset="published", column="peak_va").ok()
    yearly = service.analyse("tail", dataset="published", columns=PEAKS, block_maxima="year").ok()
    assert wide | {"column": "09990001", "warnings": yearly["warnings"]} == yearly


def test_ecad(service):
    reply = load(service, "ecad.txt")
    assert codes(reply) == {"title_skipped"} and "line 14; the 13 lines above" in message(reply, "title_skipped")
    assert [row["TG"] for row in service.get("/v1/datasets/published", format="csv").rows][1:4] == ["46", "-112", "-30"]
    request = {"dataset": "published", "index": "gdd", "base": 0, "season": ["01-01", "01-06"], "sites": ["TG"]}
    refusal = service.analyse("index", **request)
    refusal.refused(422, "invalid_cell", "-112", '"multiply": {"value": 0.1}')
    assert "missing" not in refusal.json["detail"]
    assert service.analyse("index", **request, multiply={"value": 0.1}).ok()["values"][0]["value"] == approx(8.4)


def test_annual_peaks_pair_whatever_their_dates(service):
    load(service, "peaks-two-gauges.tsv")
    vine = {"type": "vine", "dataset": "published", "columns": PEAKS}
    severity = exponential(["09990001", "09990002"])
    model = service.fit("published", dependence=vine | {"block_maxima": "year"}, severity=severity).ok()
    assert "incomplete_blocks" not in codes(model)
    (edge,) = service.get("/v1/models/published/dependence").ok()["edges"]
    peaks = [float(line.split("\t")[4]) for line in (FILES / "peaks-two-gauges.tsv").read_text().splitlines()[1:]]
    assert (edge["rows"], edge["data_tau"]) == (17, approx(stats.kendalltau(peaks[:17], peaks[17:])[0]))
    assert edge["tau"] > 0.8
    assert "block_maxima" in service.fit("published", dependence=vine, severity=severity).body.decode()


def test_a_code_for_missing_values_warns_until_it_is_named(service):
    assert "?missing=-999" in message(load(service, "minus-999.csv"), "missing_code")
    pair = service.analyse("dependence", dataset="published").ok()
    tail = service.analyse("tail", dataset="published", column="upper").ok()
    vine = {"type": "vine", "dataset": "published"}
    model = service.fit("published", dependence=vine, severity=exponential(["upper", "lower"])).ok()
    for reply in pair, tail, model:
        assert "-999 in 2 rows of 'upper'" in message(reply, "missing_code")
        assert message(reply, "missing_code").endswith("?missing=-999")
    assert pair["kendall"][0][1] == approx(0.502, abs=5e-4)
    assert codes(load(service, "minus-999.csv", missing=-999)) == set()
    pair = service.analyse("dependence", dataset="published").ok()
    assert pair["kendall"][0][1] == approx(0.852, abs=5e-4) and "missing_code" not in codes(pair)


@pytest.mark.parametrize(
    "choice, multiply",
    [({"sites": ["TAVG"]}, "value"), ({"columns": {"site": "STATION", "value": "TAVG"}}, "TAVG")],
)
def test_tenths_of_a_degree(service, choice, multiply):
    load(service, "ghcn.csv")
    request = {"dataset": "published", "index": "gdd", "season": ["04-01", "04-02"]} | choice
    assert "multiply" in message(service.analyse("index", **request).ok(), "units_doubtful")
    reply = service.analyse("index", **request, multiply={multiply: 0.1}).ok()
    assert reply["values"][0]["value"] == approx(15.2) and "units_doubtful" not in codes(reply)


def test_empty_losses(service):
    load(service, "empty-losses.csv")
    columns = {"site": "Country code", "date": "Start date", "loss": "Losses (2020 euro)"}
    fit_losses(service, columns=columns).refused(422, "invalid_cell", "row 1", '"skip_missing": true')
    model = fit_losses(service, columns=columns, skip_missing=True).ok()
    assert "left out 8 of 24 rows" in message(model, "rows_skipped")
    losses = [float(row[columns["loss"]] or 0) for row in read_rows(FILES / "empty-losses.csv")]
    assert yearly_mean(model) == approx(sum(losses) / 12, rel=1e-6)


def test_storm_events(service):
    severity = {
        "columns": {"site": "STATE", "date": "BEGIN_DATE_TIME", "loss": "DAMAGE_PROPERTY"},
        "skip_missing": True,
    }
    mean = (10e3 + 2.5e6 + 75e3 + 1.2e9 + 300e3 + 5e3 + 1e6) / 3
    assert codes(load(service, "storm-events.csv")) == {"amounts_converted", "century_unknown"}
    fit_losses(service, **severity).refused(422, "invalid_cell", "13-MAR-15", "?century=")
    joined = severity["columns"] | {"date": ["BEGIN_YEARMONTH", "BEGIN_DAY"]}
    assert yearly_mean(fit_losses(service, **severity | {"columns": joined}).ok()) == approx(mean, rel=1e-6)
    load(service, "storm-events.csv", century=1950)
    assert service.get("/v1/datasets/published", format="csv").rows[0]["BEGIN_DATE_TIME"] == "2015-03-13 08:10:00"
    assert yearly_mean(fit_losses(service, **severity).ok()) == approx(mean, rel=1e-6)


def test_a_date_in_three_columns_with_a_day_missing(service):
    load(service, "emdat.csv")
    loss = "Total Damage, Adjusted ('000 US$)"
    columns = {"site": "ISO", "date": ["Start Year", "Start Month", "Start Day"], "loss": loss}
    model = fit_losses(service, columns=columns, multiply={"loss": 1000}).ok()
    assert model["fit"]["frequency"]["counts"] == [2] * 6
    assert yearly_mean(model) == approx(1.005e9 / 6, rel=1e-6)


def test_columns_for_return_periods(service):
    load(service, "aqueduct.csv")
    columns = {"site": "unit_name"} | {f"rp{n}": f"U10_bh_{n}" for n in (2, 10, 100)} | {"rp1000": "U10_bh_1T"}
    rows = [
        {"site": "ALAND", "rp2": 0, "rp10": 200, "rp100": 600, "rp1000": 1000},
        {"site": "BLAND", "rp2": 0, "rp10": 100, "rp100": 180, "rp1000": 240},
    ]
    results = []
    for table in {"dataset": "published", "columns": columns, "multiply": {"loss": 2}}, {"rows": rows}:
        service.fit("published", dependence={"type": "independent"}, severity={"type": "curves"} | table).ok()
        results.append(service.risk("published", samples=10_000).ok()["results"])
    assert results[0] == results[1]


@pytest.mark.parametrize(
    "name, code, sites",
    [
        ("total-column.csv", "total_column", ["Building", "Contents"]),
        ("remarks-column.csv", "text_column", ["Alder", "Birch", "Cedar"]),
    ],
)
def test_a_column_that_is_no_series_is_left_out(service, name, code, sites):
    left_out = load(service, name)["columns"][-1]["name"]
    analysis = service.analyse("dependence", dataset="published").ok()
    parametric = {"type": "parametric", "dataset": "published"}
    model = service.fit("published", dependence={"type": "gaussian"}, severity=parametric).ok()
    assert analysis["sites"] == [site["site"] for site in model["sites"]] == sites
    assert f"'{left_out}'" in message(analysis, code) and message(model, code) == message(analysis, code)
    assert service.measure("published", samples=10_000)["mean"] > 0


def test_a_stray_point_in_a_name(service):
    assert codes(load(service, "site-typo.csv")) == {"similar_names"}
    for table in {"dataset": "published"}, {"rows": read_rows(FILES / "site-typo.csv")}:
        model = service.fit("published", dependence={"type": "independent"}, severity={"type": "curves"} | table).ok()
        assert message(model, "similar_names").endswith("'Alder.' (row 1) and 'Alder' (row 2)")


def test_an_event_loss_table_is_not_taken_for_sites_in_silence(service):
    load(service, "elt.csv")
    severity = {"type": "parametric", "dataset": "published"}
    frequency = {"type": "poisson", "rate": 0.183}
    model = service.fit("published", dependence={"type": "independent"}, severity=severity, frequency=frequency).ok()
    for reply in model, service.risk("published", samples=10_000).ok():
        assert "event loss table, whose mean is 637 a year" in message(reply, "loss_table")


def test_nor_is_a_period_loss_table(service):
    rows = [{"Period": i // 2 + 1, "EventId": 7 * i % 11, "MeanLoss": 100 + i * i} for i in range(12)]
    assert "period loss table" in message(service.analyse("dependence", rows=rows).ok(), "loss_table")


DAYS = [datetime.date(2001, 4, day) for day in range(1, 7)]
RAIN = {"a": [3, 0, 12, 7, 0, 1], "b": [1, 0, 9, 14, 2, 0]}


def grdc(site):
    head = "# Title: GRDC STATION DATA FILE\r\n# MADE UP\r\n# Area (km²): 1.5\r\n" + "#\r\n" * 33 + "# DATA\r\n"
    rows = "".join(f"{day};--:--;{value:11.3f}\r\n" for day, value in zip(DAYS, RAIN[site]))
    return f"{head}YYYY-MM-DD;hh:mm; Value\r\n{rows}".encode("latin1")


def usgs_daily(site):
    series = 100 + ord(site)
    head = f'#\n# Made up, for the site "{site}" of two\n#\n'
    head += f"agency_cd\tsite_no\tdatetime\t{series}_00060_00003\t{series}_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\n"
    return head + "".join(f"USGS\t{site}\t{day}\t{value}\tA\n" for day, value in zip(DAYS, RAIN[site]))


def dwd(site):
    rows = "".join(f"{site:>11};{day:%Y%m%d};-999;{value:6.1f};eor\n" for day, value in zip(DAYS, RAIN[site]))
    files = {"Metadaten_Geographie.txt": "Stations_id;Hoehe;Name\n1;50;Made up\n", "Metadaten.html": "<html>"}
    return zipped(files | {f"produkt_klima_tag_{site}.txt": "STATIONS_ID;MESS_DATUM;QN_3; RSK;eor\n" + rows})


def ghcn_months(site):
    days = "".join(f"{10 * value:5}  7" for value in RAIN[site]) + "-9999   " * 25
    return "".join(f"XX00000000{site.upper()}200104{element}{days}\n" for element in ("TMAX", "PRCP"))


def ghcn_days(site):
    return "".join(f"XX00000000{site.upper()},{day:%Y%m%d},PRCP,{10 * v},,,7,\n" for day, v in zip(DAYS, RAIN[site]))


TENTHS = {"where": {"element": "PRCP", "qflag": None}, "multiply": {"value": 0.1}}


@pytest.mark.parametrize(
    "write, options, reading",
    [
        (grdc, {}, {"columns": {"date": "YYYY-MM-DD"}}),
        (usgs_daily, {}, {"columns": {"site": "site_no", "date": "datetime", "value": "00060_00003"}}),
        (dwd, {"files": "produkt*"}, {"columns": {"site": "STATIONS_ID", "date": "MESS_DATUM", "value": "RSK"}}),
        (ghcn_months, {}, TENTHS),
        (ghcn_days, {}, TENTHS),
    ],
)
def test_a_file_for_each_station(service, write, options, reading):
    service.request(
        "PUT", "/v1/datasets/published", *form({f"{site}.txt": write(site) for site in RAIN}), **options
    ).ok()
    reply = service.analyse("index", dataset="published", index="cri", season=["04-01", "04-06"], **reading).ok()
    assert [entry["value"] for entry in reply["values"]] == approx([23, 26])


def test_one_usgs_file_with_a_section_for_each_site(service):
    lines = cells(service, usgs_daily("a") + usgs_daily("b")).splitlines()
    assert (lines[0], len(lines)) == ("agency_cd,site_no,datetime,00060_00003,00060_00003_cd", 13)
    assert lines[-3] == "USGS,b,2001-04-04,14,A"


def test_hanze_as_it_is_published(service, shared):
    service.upload("published", shared / "data/hanze/HANZE_events.csv").ok()
    columns = {"site": "Country code", "date": "Start date", "loss": "Losses (2020 euro)"}
    chosen = {"where": {"Year": {"min": 1980}}, "skip_missing": True}
    model = service.fit("hanze", events={"type": "record", "dataset": "published", "columns": columns} | chosen).ok()
    assert len(model["sites"]) == 38 and "left out 1109 of the 2521" in message(model, "rows_filtered")
    assert "left out 685 of 1412" in message(model, "rows_skipped")
    assert np.round(model["fit"]["backtest"]["record_mean"], -6) == 5.126e9
