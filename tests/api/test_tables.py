"""A table gives the same cells however it was saved, or a message that names the cause."""

import pytest

from harness import codes

PLAIN = "site,date,loss\n00403,2020-04-13,1234.5\nZürich,2020-12-01,-7\nNA,2021-01-02,\n"


def cells(service, body, **options):
    service.upload("table", body, **options).ok()
    return service.get("/v1/datasets/table", format="csv").body.decode()


def test_the_reply_says_how_it_was_read(service):
    reply = service.upload("table", PLAIN, headers={"Content-Type": "application/x-www-form-urlencoded"}).ok()
    assert (reply["rows"], reply["warnings"]) == (3, [])
    assert reply["columns"] == [
        {"name": "site", "type": "text", "missing": 0},
        {"name": "date", "type": "date", "missing": 0},
        {"name": "loss", "type": "number", "missing": 1},
    ]
    assert service.get("/v1/datasets/table").json == reply


def dated(*dates):
    return PLAIN.replace("2020-04-13", dates[0]).replace("2020-12-01", dates[1]).replace("2021-01-02", dates[2])


SEMICOLONS = PLAIN.replace(",", ";")


@pytest.mark.parametrize(
    "body, warning",
    [
        (PLAIN.encode("utf-8-sig"), None),
        (PLAIN.encode("utf-16"), None),
        (PLAIN.encode("utf-16-be"), None),
        (PLAIN.encode("cp1252"), "encoding_assumed"),
        (PLAIN.replace("\n", "\r\n"), None),
        (PLAIN.replace("\n", "\r"), None),
        (PLAIN.rstrip("\n"), None),
        (PLAIN.replace(",", "\t"), None),
        (SEMICOLONS, None),
        (PLAIN.replace(",", " ,  "), None),
        (PLAIN.replace("\n", ",,\n,,,,\n\n"), None),
        (PLAIN.replace("00403", '"00403"'), None),
        ("Flood losses\n\n" + PLAIN, "title_skipped"),
        ("sep=;\n" + SEMICOLONS, "title_skipped"),
        ("# made up, for a test\nExport,,\n" + PLAIN, "title_skipped"),
        (SEMICOLONS.replace(".", ","), "decimal_comma"),
        (SEMICOLONS.replace("1234.5", "1.234,5"), "decimal_comma"),
        (SEMICOLONS.replace("1234.5", "1\xa0234,5"), "decimal_comma"),
        (PLAIN.replace("1234.5", '"1,234.5"'), "thousands_separator"),
        (PLAIN.replace("1234", "1'234"), "thousands_separator"),
        (dated("13.04.2020", "1.12.2020", "02.01.2021"), "dates_converted"),
        (dated("4/13/2020", "12/1/2020", "1/2/2021"), "dates_converted"),
        (dated("13/04/2020", "01/12/2020", "02/01/2021"), "dates_converted"),
        (dated("13-Apr-2020", '"December 1, 2020"', "2 Jan 2021"), "dates_converted"),
        (dated("2020-04-13 00:00:00", "2020-12-01T00:00:00Z", "2021-01-02"), None),
        (
            '[{"site": "00403", "date": "2020-04-13", "loss": 1234.5},'
            ' {"loss": -7, "site": "Zürich", "date": "2020-12-01"},'
            ' {"site": "NA", "date": "2021-01-02", "loss": null}]',
            None,
        ),
    ],
)
def test_other_ways_to_save_it(service, body, warning):
    assert cells(service, body) == PLAIN
    assert codes(service.get("/v1/datasets/table").ok()) == ({warning} if warning else set())


@pytest.mark.parametrize(
    "body, code, options, expected",
    [
        ('a,b\nx,"1,234"\n', "ambiguous_number", {"decimal": "point"}, "1234"),
        ('a,b\nx,"1,234"\n', "ambiguous_number", {"decimal": "comma"}, "1.234"),
        ("a;b\nx;1.234\n", "ambiguous_number", {"decimal": "comma"}, "1234"),
        ("a,b\nx,03/04/2020\n", "ambiguous_date", {"dates": "dmy"}, "2020-04-03"),
        ("a,b\nx,03/04/2020\n", "ambiguous_date", {"dates": "mdy"}, "2020-03-04"),
    ],
)
def test_ambiguity_is_refused_until_an_option_settles_it(service, body, code, options, expected):
    service.upload("table", body).refused(422, code, "row 1", "column 'b'", f"?{[*options][0]}=")
    assert cells(service, body, **options) == f"a,b\nx,{expected}\n"


def test_missing_values(service):
    body = "a,b\n1,NA\n2,n/a\n3,-\n4,#N/A\n5,-999.0\n6,0\n"
    assert service.upload("table", body).ok()["columns"][1] == {"name": "b", "type": "number", "missing": 4}
    assert service.upload("table", body, missing=-999).ok()["columns"][1]["missing"] == 5


@pytest.mark.parametrize(
    "body, status, code, word",
    [
        ("", 400, "empty_body", "--data-binary"),
        (PLAIN.replace("\n", ""), 422, "empty_table", "--data-binary"),
        ("a,b\n1,2\n3\n", 400, "ragged_row", "line 3"),
        ("a,b\n1,2\n3,4,5\n", 400, "ragged_row", "3 cells"),
        ("loss\n1,5\n2,5\n3,5\n", 400, "ragged_row", "delimiter=semicolon"),
        ('a,b\n1,"2\n3,4\n', 400, "bad_quote", "line 2"),
        ("a,A\n1,2\n", 422, "duplicate_column", "columns 1 and 2"),
        (b"a,b\n1,\0\n", 400, "not_text", "byte 7"),
        ('{"a": [1]}', 422, "invalid_table", "array"),
        ('[{"a": [1]}]', 422, "invalid_table", "row 1, column 'a'"),
        ("[]", 422, "empty_table", "no rows"),
    ],
)
def test_unreadable_tables_leave_the_old_one(service, body, status, code, word):
    service.upload("table", PLAIN).ok()
    service.upload("table", body).refused(status, code, word)
    assert service.get("/v1/datasets/table", format="csv").body.decode() == PLAIN


def test_exports_hold_no_spreadsheet_formulas(service):
    assert cells(service, 'a,b\n=1+1,-5\n"@x,""y""",+z\n') == 'a,b\n\'=1+1,-5\n"\'@x,""y""",\'+z\n'
