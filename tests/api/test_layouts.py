"""The header is found, and amounts, dates and workbooks are read, or the message names the option that settles it."""

import datetime

import pytest

from harness import codes, exponential
from test_files import by_openpyxl, by_xlsxwriter, rewritten, workbook
from test_tables import cells

TABLES = [
    "date,value\n2020-01-01,1.5\n2020-01-02,2.5\n2020-01-03,\n",
    "date,1001,1002\n2020-01-01,,\n2020-01-02,1.5,2\n2020-01-03,3,4\n",
    "site,lat,lon,region\nx,1.5,2,AT\ny,3,4,AT\nz,5,6,CH\n",
]
PREAMBLES = [
    '# A comment, with "a quotation; and more\n' * 100,
    "Plain prose\n" * 100,
    "Prose, with a comma\n" * 100,
    'Prose, with two, and a "stray quote\nor; one | of these\n' * 50 + "\n",
    '"An opening quote that never closes\nStation: Alder\n\n',
    "Station;Alder\nLatitude;51.2\nLongitude;6.1\nRiver, basin, land, and the rest of it\n\n",
]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("table", TABLES)
def test_the_header_is_found_below_anything(service, table, delimiter):
    for preamble in PREAMBLES:
        assert cells(service, preamble + table.replace(",", delimiter)) == table, preamble
        (warning,) = service.get("/v1/datasets/table").ok()["warnings"]
        assert f"the header is on line {preamble.count(chr(10)) + 1};" in warning["message"]


def test_also_in_a_workbook_and_above_text_or_one_column(service):
    rows = [line.split(",") for line in TABLES[0].split()]
    assert cells(service, workbook([[f"Note {i}"] for i in range(80)] + rows)) == TABLES[0]
    assert cells(service, "Notes,\n" * 80 + TABLES[0]) == TABLES[0]
    assert cells(service, "When,Flows,\nyear,a,b\n1990,1,2\n1991,3,4\n") == "year,a,b\n1990,1,2\n1991,3,4\n"
    assert cells(service, "Prose\n" * 80 + "site,region\nx,AT\ny,CH\n") == "site,region\nx,AT\ny,CH\n"
    assert cells(service, "# Made up\n# DATA\nloss\n1\n2\n") == "loss\n1\n2\n"


@pytest.mark.parametrize(
    "table",
    [
        "site,exposure\na,tbc\nb,unknown\nc,later\nd,5\ne,6\n",
        "date,a,b\nunknown,Ice,Ice\n2020-01-01,1,2\n2020-01-02,1,2\n",
        "id,loss\n#1,5\n#2,6\n# 3,7\n",
        "# date,loss\n2020-01-01,5\n2020-01-02,6\n",
        "#,loss\n1,Ice\n2,6\n3,7\n",
        "1,2\n1,2\n3,4\n",
        "site\nsite\nother\n",
        'date,"loss\nin euro"\n2020-01-01,5\n2020-01-02,6\n',
        "site,depth\nAlder,cm\nx,1\ny,2\n",
    ],
)
def test_odd_rows_and_headers_stay_what_they_are(service, table):
    assert cells(service, table) == table


@pytest.mark.parametrize(
    "body, warnings",
    [
        ("date,flow\n,m³/s\n2020-01-01,1\n2020-01-02,2\n", {"units_skipped"}),
        ("date,flow\nYYYY-MM-DD,[cfs]\n2020-01-01,1\n2020-01-02,2\n", {"units_skipped"}),
        ("date,flow\n2020-01-01,1\n\ufeffDate,Flow\n2020-01-02,2\n", {"header_repeated"}),
        ("date,flow\n-,mm\n2020-01-01,1\ndate,flow\n-,mm\n2020-01-02,2\n", {"header_repeated", "units_skipped"}),
        ("date,flow\n2020-01-01,1\n# the gauge was moved\n2020-01-02,2\n# end\n", {"comments_skipped"}),
    ],
)
def test_lines_that_are_no_rows_go_with_a_warning(service, body, warnings):
    assert cells(service, body) == "date,flow\n2020-01-01,1\n2020-01-02,2\n"
    assert codes(service.get("/v1/datasets/table").ok()) == warnings


def test_what_cannot_be_settled_names_the_options(service):
    two_tables = "a,b,c\n1,2,3\n4,5,6\n7,8,9\n\nNotes\nname,count\nx,1\ny,2\n"
    assert service.upload("table", two_tables).status == 400
    years = "Made up, for a test\nin two lines\nsite,1990,1991\nx,1,2\ny,3,4\n"
    body = "One, two\nthree, four\nfive\n" + years
    service.upload("table", body).refused(400, "header_not_found", "?header_row=", "?comment=")
    assert cells(service, body, header_row=6) == "site,1990,1991\nx,1,2\ny,3,4\n"
    assert cells(service, two_tables, header_row=7) == "name,count\nx,1\ny,2\n"
    assert cells(service, workbook([["x", "y"], [], ["a", "b"], [1, 2]]), header_row=3) == "a,b\n1,2\n"
    assert cells(service, "1,2\n3,4\n", header_row=0) == "column 1,column 2\n1,2\n3,4\n"
    service.upload("table", two_tables, header_row=5).refused(422, "invalid_parameter", "line 6")
    service.upload("table", "[{}]", header_row=1).refused(422, "conflicting_fields")
    noted = "% a; b\na,b\n1,2\n% c\n3,4\n"
    service.upload("table", noted).refused(400, "ragged_row", "?comment=")
    assert cells(service, noted, comment="%") == "a,b\n1,2\n3,4\n"


def test_a_ragged_row_is_never_taken_for_the_end_of_the_prose(service):
    rows = "2020-01-01,1,2\n2020-01-02,3\n2020-01-03,Ice,Ice\n2020-01-04,5,6\n2020-01-05,7,8\n"
    for preamble in "", "Prose\n" * 50:
        service.upload("table", preamble + "date,a,b\n" + rows).refused(400, "ragged_row", "2020-01-02")


def column(*values, name="loss"):
    return f"key,{name}\n" + "".join(f'k{i},"{value}"\n' for i, value in enumerate(values))


def read_back(service, body, **options):
    return [line.split(",", 1)[1] for line in cells(service, body, **options).splitlines()[1:]]


@pytest.mark.parametrize(
    "values, options, expected",
    [
        (["10.00K", "2.5M", "1.2bn", ".25K", "0", "", "1.1B"], "", [10_000, 2.5e6, 1.2e9, 250, 0, 1.1e9]),
        (["€1,000", "€25", "EUR 3.5m", "-€2"], "", [1000, 25, 3.5e6, -2]),
        (["1.234,5 €", "2,5 Mio. €"], "", [1234.5, 2.5e6]),
        (["€1.250", "1,250M €"], "?decimal=comma", [1250, 1.25e6]),
        (["€1.250", "1,250M €"], "?decimal=point", [1.25, 1.25e9]),
    ],
)
def test_amounts(service, values, options, expected):
    text = "year,a\n" + "".join(f'{2000 + i},"{value}"\n' for i, value in enumerate(values * 3))
    service.request("PUT", "/v1/datasets/table" + options, text).ok()
    severity = {"type": "parametric", "family": "normal", "dataset": "table"}
    model = service.fit("amounts", dependence={"type": "independent"}, severity=severity).ok()
    assert [year["loss"] for year in model["fit"]["backtest"]["years"]] == expected * 3


@pytest.mark.parametrize(
    "values, word",
    [(["€5", "$6"], "different currencies"), (["€1.250", "€2.500"], "?decimal="), (["2m", "3m"], "metres")],
)
def test_doubtful_amounts_upload_but_give_no_figure(service, values, word):
    service.upload("table", column(*values * 10)).ok()
    service.analyse("margin", dataset="table", column="loss").refused(422, "invalid_cell", word)


def test_amounts_are_read_in_a_role_and_names_are_not(service):
    assert read_back(service, column("1.5K", "2K", name="scenario")) == ["1.5K", "2K"]
    severity = {"type": "curves", "rows": [{"site": "1B", "rp1": "2K", "rp2": "2K"}]}
    model = service.fit("amounts", dependence={"type": "independent"}, severity=severity).ok()
    assert codes(model) == {"amounts_converted"}
    assert service.measure("amounts", region="1B", samples=10_000)["mean"] == pytest.approx(2000)


@pytest.mark.parametrize(
    "values, options, expected",
    [
        (
            ["09-MAR-19 08:10:00", "01-JAN-00", "31-DEC-50"],
            {"century": 1950},
            ["2019-03-09 08:10:00", "2000-01-01", "1950-12-31"],
        ),
        (["3/13/49"], {"century": 1900}, ["1949-03-13"]),
        (["19-03-09"], {"century": 2000, "dates": "ymd"}, ["2019-03-09"]),
        (["3/13/49"], {}, ["3/13/49"]),
        (["1889-06-00", "1890-00-00", "1891", "1892-03-04"], {}, ["1889-06", "1890", "1891", "1892-03-04"]),
        (["1889", "Mar 1890", "13/04/1891", "00/05/1892"], {}, ["1889", "1890-03", "1891-04-13", "1892-05"]),
    ],
)
def test_dates(service, values, options, expected):
    assert read_back(service, column(*values), **options) == expected


def test_a_short_year_that_could_come_first_is_refused(service):
    service.upload("table", column("19-03-09"), century=2000).refused(422, "ambiguous_date", "?dates=ymd")


@pytest.mark.parametrize(
    "values, advice",
    [
        ([21, 46, -112, -30, -9999], "?missing=-9999"),
        ([-5.5, 12.1, 30.2, -99.9], "?missing=-99.9"),
        ([1, 5, 20, -999, 9999, 9999], "?missing=-999&missing=9999"),
        ([21, 46, -112, -30, -99], None),
        ([21, 46, -99], None),
        ([-2000, -999, 3000], None),
        ([100, 250, 400, 999], None),
        ([50, 4000, 8000, 9999], None),
    ],
)
def test_codes_are_told_from_plausible_values(service, values, advice):
    warnings = service.upload("table", column(*values)).ok()["warnings"]
    assert [warning["message"].split()[-1] for warning in warnings] == ([advice] if advice else [])


@pytest.mark.parametrize(
    "names, similar",
    [
        (["St. Anton", "St Anton"], True),
        (["Ober-Inn", "Oberinn"], True),
        (["a1-11", "a11-1"], False),
        (["T,,Z", ",T,Z"], False),
    ],
)
def test_names_that_differ_in_punctuation(service, names, similar):
    assert codes(service.upload("table", column(*names)).ok()) == ({"similar_names"} if similar else set())


def test_a_formula_that_was_never_calculated_is_not_zero(service):
    def fill(_, sheet):
        sheet.write_row("A1", ["site", "rp2", "rp10", "twice"])
        sheet.write_row("A2", ["a", 0, "=B2+5"])
        sheet.write_row("A3", ["b", 0, 7])
        sheet.write_array_formula("D2:D3", "{=2*C2:C3}")

    (warning,) = service.upload("table", by_xlsxwriter(fill)).ok()["warnings"]
    assert warning["code"] == "formula_without_value" and warning["message"].endswith("C2, D2, D3")
    curves = {"type": "curves", "dataset": "table"}
    service.fit("formulas", dependence={"type": "independent"}, severity=curves).refused(422, "invalid_cell", "formula")
    saved = rewritten(by_xlsxwriter(fill), "xl/workbook.xml", lambda xml: xml.replace(b' fullCalcOnLoad="1"', b""))
    assert cells(service, saved).split()[1] == "a,0,0,0"


OLD_DAYS = [
    datetime.date(1755, 11, 1),
    datetime.date(1899, 12, 28),
    datetime.date(1900, 1, 1),
    datetime.date(1900, 3, 1),
]
OLD_ROWS = [["day"]] + [[day] for day in OLD_DAYS]


def as_libreoffice_saves():
    serials = [["day"]] + [[(day - datetime.date(1899, 12, 30)).days] for day in OLD_DAYS]
    body = by_xlsxwriter(
        lambda book, sheet: sheet.write_column(0, 0, [row[0] for row in serials], book.add_format({"num_format": 14}))
    )
    return rewritten(body, "xl/workbook.xml", lambda xml: xml.replace(b'appName="xl"', b'appName="Calc"'))


@pytest.mark.parametrize(
    "make",
    [
        lambda: by_openpyxl(S=OLD_ROWS),
        lambda: by_openpyxl(iso_dates=True, S=OLD_ROWS),
        lambda: workbook(OLD_ROWS),
        lambda: workbook(OLD_ROWS, date_1904=True),
        as_libreoffice_saves,
    ],
)
def test_dates_before_1900(service, make):
    assert cells(service, make()).split()[1:] == list(map(str, OLD_DAYS))


@pytest.mark.parametrize("target", [b"./worksheets/", b"../xl/worksheets/", b"/xl/./x/../worksheets/"])
def test_relative_targets_and_booleans(service, target):
    body = workbook([["a", "b"], [True, False]])
    body = rewritten(body, "xl/_rels/workbook.xml.rels", lambda xml: xml.replace(b'"worksheets/', b'"' + target))
    body = rewritten(body, "_rels/.rels", lambda xml: xml.replace(b'"xl/', b'"./xl/'))
    body = rewritten(body, "xl/worksheets/sheet1.xml", lambda xml: xml.replace(b'"b"><v>0<', b'"b"><v>false<'))
    assert cells(service, body) == "a,b\nTRUE,FALSE\n"


def test_the_reply_lists_the_other_sheets(service):
    body = by_openpyxl(One=[["x"], [1]], Two=[["y"], [2]], Three=[])
    assert service.upload("table", body).ok()["other_sheets"] == ["Two", "Three"]
    assert service.upload("table", body, sheet="Two").ok()["other_sheets"] == ["One", "Three"]


def test_long_integers_keep_their_digits(fresh):
    sites = [2**53, 2**53 + 1, -(10**25) - 1]
    rows = [{"note": 'a "1" \\', "size": 1e300, "site": site} for site in sites]
    fresh.upload("table", rows).ok()
    assert [int(row["site"]) for row in fresh.get("/v1/datasets/table", format="csv").rows] == sites
    severity = exponential(sites) | {"where": {"site": sites[1:]}}
    fresh.fit("long", dependence={"type": "independent"}, severity=severity).ok()
    fresh.restart()
    regions = [result["region"] for result in fresh.risk("long", samples=10_000).ok()["results"]]
    assert regions == ["total", str(sites[1]), str(sites[2])]
