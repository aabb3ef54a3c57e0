"""Leaving out rows, or joining files, changes nothing about the rest. The data are made up."""

import pytest
from pytest import approx

from harness import codes, table
from made_up import INDEPENDENT


def fit(service, rows=None, **reading):
    source = {"dataset": "chosen"} if rows is None else {"rows": rows}
    severity = {"type": "parametric", "family": "empirical"} | source | reading
    return service.fit("chosen", severity=severity, dependence=INDEPENDENT)


def yearly_mean(reply):
    backtest = reply.ok()["fit"]["backtest"]
    assert backtest["model_mean"] == approx(backtest["record_mean"])
    return backtest["record_mean"]


def claims(spelling, separator=";"):
    lines = [f"{2001 + i // 2}-0{3 + i % 2 * 5}-10;paid;{spelling.format(10 + i)}" for i in range(10)]
    return "\n".join(["date;state;loss", *lines, "2003-01-01;open;unknown", ""]).replace(";", separator)


@pytest.mark.parametrize("spelling", ["{}.500", "{}.500 €", "{}.500,00"])
@pytest.mark.parametrize("option", ["?decimal=comma", ""])
def test_a_word_in_a_column_of_numbers_does_not_change_their_decimal_mark(service, spelling, option):
    service.request("PUT", "/v1/datasets/chosen" + option, claims(spelling)).ok()
    reply = fit(service, where={"state": "paid"})
    if option or "," in spelling:
        assert yearly_mean(reply) == approx(30_000)
        return
    reply.refused(422, "invalid_cell", "?decimal=point or ?decimal=comma")
    service.request("PUT", "/v1/datasets/chosen?decimal=point", claims(spelling)).ok()
    assert yearly_mean(fit(service, where={"state": "paid"})) == approx(30)


def test_files_must_agree_on_the_decimal_mark_and_the_currency(service):
    commas, points = "date\tloss\n2001-01-05\t1.234,50\n", "date\tloss\n2002-01-05\t2.500\n"
    for first, second in (commas, points), (points, commas):
        service.upload("chosen", first).ok()
        service.request("POST", "/v1/datasets/chosen/rows", second).refused(422, "ambiguous_number", "?decimal=")
    service.upload("chosen", "date,loss\n2001-01-05,€2.5M\n").ok()
    service.request("POST", "/v1/datasets/chosen/rows", "date,loss\n2002-01-05,¥900M\n").ok()
    fit(service).refused(422, "invalid_cell", "different currencies")


@pytest.mark.parametrize(
    "text",
    [
        "zone,loss\nEUR1,5\nEUR2,6\nEUR3,7\n",
        "zone,loss\n1.1B,5\n1.2B,6\n",
        "site,rp100,rp10\nA,1.2bn,2.5M\nB,450M,1.5M\nC,2.5M,10K\nD,900,200\nE,500,20\nF,400,10\n",
        "site,loss\nC,EUR 500\nD,300\nE,400\n",
    ],
)
def test_what_may_be_an_amount_is_stored_as_it_stands(service, text):
    service.upload("chosen", text).ok()
    assert service.get("/v1/datasets/chosen?format=csv").body.decode() == text


@pytest.mark.parametrize("day", ["2000-03-0{}", "{} Mar 2000"])
def test_an_earlier_export_is_not_taken_for_a_title(service, day):
    rows = [f"{day.format(i)},A,Hail,{i},x" for i in range(1, 6)]
    lines = ["date,site,peril,loss,cause", *rows, "date,site,peril,loss,cause,note", *(row + ",n" for row in rows)]
    assert service.upload("chosen", "\n".join(lines)).status == 400


PERILS = table(
    date=[f"{year}-06-01" for year in range(2000, 2020)]
    + [f"{year}-0{m}-01" for year in (2008, 2011) for m in (2, 5, 9)],
    season=[*range(2000, 2020)] + [2008] * 3 + [2011] * 3,
    peril=["Hail"] * 20 + ["Quake"] * 6,
    loss=[1] * 20 + [10, 20, 30, 40, 50, 60],
)


@pytest.mark.parametrize(
    "when, period, years",
    [
        ({}, None, 20),
        ({}, [2005, 2014], 10),
        ({"date": {"min": 2005}}, None, 15),
        ({"season": {"min": 1990, "max": 2011}}, None, 12),
        ({"date": {"min": "2005-01-01"}}, [2000, 2019], 15),
        ({"season": [2001, 2008, 2011, 2012]}, None, 4),
    ],
)
def test_choosing_a_peril_does_not_shorten_the_record_but_choosing_years_does(service, when, period, years):
    reply = fit(service, PERILS, where=when | {"peril": "Quake"}, **({"period": period} if period else {}))
    assert yearly_mean(reply) == approx(210 / years)
    assert ("period_assumed" in codes(service.risk("chosen").ok())) == (not period and years > 4)


def test_a_column_that_chooses_rows_is_no_site(service):
    rows = table(year=range(2001, 2013), category=[3, 4, 5] * 4, a=range(1, 13), b=range(2, 14))
    model = fit(service, rows, where={"category": {"min": 4}}).ok()
    assert [site["site"] for site in model["sites"]] == ["a", "b"] and "filter_column" in codes(model)


@pytest.mark.parametrize("period", [{}, {"period": [2001, 2012]}])
def test_a_year_whose_loss_is_missing_is_unknown(service, period):
    rows = table(year=range(2001, 2013), loss=[None, 1, 2, None, 3, 4, 5, None, 6, 7, 8, None])
    assert yearly_mean(fit(service, rows, skip_missing=True, **period)) == approx(4.5)
    assert "rows_skipped" in codes(service.risk("chosen").ok())


def test_skip_missing_keeps_rows_that_lack_nothing_needed(service):
    rows = table(year=[*range(2001, 2007)] * 2, region=["NA"] * 6 + ["EU"] * 6, loss=range(1, 13), value=[None, 1] * 6)
    assert yearly_mean(fit(service, rows, skip_missing=True)) == approx(13)
