"""Workbooks, code pages, gzip and forms give the same cells as plain CSV."""

import datetime
import gzip
import io
import json
import subprocess
import unicodedata
import zipfile

import openpyxl
import pytest
import xlsxwriter

from harness import SANITIZED, Service, codes, exponential
from test_tables import PLAIN, cells

ROWS = [
    ["site", "date", "loss"],
    ["00403", datetime.date(2020, 4, 13), 1234.5],
    ["Zürich", datetime.date(2020, 12, 1), -7],
    ["NA", datetime.date(2021, 1, 2), None],
]


def by_xlsxwriter(fill, **options):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "dd/mm/yyyy"} | options) as book:
        fill(book, book.add_worksheet("Losses"))
    return file.getvalue()


def workbook(rows=ROWS, **options):
    return by_xlsxwriter(lambda _, sheet: [sheet.write_row(i, 0, row) for i, row in enumerate(rows)], **options)


def by_openpyxl(iso_dates=False, hidden=(), **sheets):
    book, file = openpyxl.Workbook(iso_dates=iso_dates), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.active = len(sheets) - 1
    book.save(file)
    return file.getvalue()


def rewritten(body, path, change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(body)) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == path else old.read(name))
    return file.getvalue()


def with_sheet(old, new):
    return rewritten(workbook(), "xl/worksheets/sheet1.xml", lambda xml: xml.replace(old, new, 1))


def as_a_report(book, sheet):
    sheet.merge_range("B2:D2", "Flood losses")
    for i, row in enumerate(ROWS):
        sheet.write_row(4 + 2 * i, 1, row)
    sheet.write("B7", 403, book.add_format({"num_format": "00000"}))
    sheet.write_formula("D7", "=2469/2", book.add_format({"num_format": '#,##0 "days";[Red]-0'}), 1234.5)
    sheet.write_rich_string("B9", "Zü", book.add_format({"bold": True}), "rich ")
    sheet.write_blank("H30", None, book.add_format({"bold": True}))


@pytest.mark.parametrize(
    "make, warnings",
    [
        (workbook, set()),
        (lambda: workbook(date_1904=True), set()),
        (lambda: workbook(constant_memory=True), set()),  # inline strings
        (lambda: by_openpyxl(Losses=ROWS), set()),
        (lambda: by_openpyxl(iso_dates=True, Losses=ROWS), set()),
        (lambda: by_openpyxl(hidden=["Old"], Old=[["x"], [1]], Losses=ROWS), {"other_sheets"}),
        (lambda: by_xlsxwriter(as_a_report), {"title_skipped", "merged_cells"}),
        (lambda: gzip.compress(workbook()), set()),
        (lambda: gzip.compress(PLAIN.encode("utf-16")), set()),
        (lambda: gzip.compress(PLAIN[:20].encode()) + gzip.compress(PLAIN[20:].encode()), set()),
    ],
)
def test_workbooks_and_gzip(service, make, warnings):
    assert cells(service, make()) == PLAIN
    assert codes(service.get("/v1/datasets/table").ok()) == warnings


def test_a_sheet_by_name(service):
    body = by_openpyxl(Notes=[["x"], [1]], Losses=ROWS)
    assert cells(service, body) == "x\n1\n"
    assert cells(service, body, sheet="losses") == PLAIN
    service.upload("table", body, sheet="Loses").refused(422, "unknown_sheet", "did you mean 'Losses'")
    service.upload("table", PLAIN, sheet="Losses").refused(422, "conflicting_fields", "sheet")


def test_a_workbooks_numbers_are_never_read_as_text_would_be(service):
    body = workbook([["a", "b"], [1.234, "2,5"], [0.1 + 0.7, "1.234"]])
    assert cells(service, body) == "a,b\n1.234,2.5\n0.7999999999999999,1234\n"
    service.upload("table", workbook([["a"], ["1.234"]])).refused(422, "ambiguous_number", "?decimal=")


def test_a_workbooks_dates_and_times(service):
    days = [datetime.date(1900, 2, 28), datetime.date(1900, 3, 1), datetime.datetime(2024, 2, 29, 23, 59, 59)]
    body = by_openpyxl(Days=[["day", "hour"]] + [[day, datetime.time(6, 30)] for day in days])
    expected = ["day,hour", "1900-02-28,06:30:00", "1900-03-01,06:30:00", "2024-02-29 23:59:59,06:30:00"]
    assert cells(service, body).splitlines() == expected


@pytest.mark.parametrize(
    "make, code, word",
    [
        (lambda: by_openpyxl(S=[["a", "b"], [1, "=A2*2"]]), "formula_without_value", "cell B2 of sheet 'S'"),
        (lambda: workbook()[:-100], "bad_workbook", "--data-binary"),
        (lambda: with_sheet(b"</sheetData>", b""), "bad_workbook", "mismatched tag"),
        (lambda: with_sheet(b"<v>0</v>", b"<v>99</v>"), "bad_workbook", "cell A1"),
        (lambda: with_sheet(b"<v>43934</v>", b"<v>60</v>"), "bad_date", "cell B2"),
        (lambda: with_sheet(b"<worksheet", b"<!DOCTYPE w><worksheet"), "bad_workbook", "document type"),
        (lambda: rewritten(workbook(), "_rels/.rels", lambda _: "<none/>"), "unsupported_format", "not an xlsx"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(100), "unsupported_format", "old xls"),
        (lambda: gzip.compress(PLAIN.encode())[:-9], "bad_gzip", "end early"),
        (lambda: gzip.compress(PLAIN.encode())[:-8] + bytes(8), "bad_gzip", "data check"),
    ],
)
def test_damaged_files(service, make, code, word):
    service.upload("table", make()).refused(400, code, word)


def test_small_files_that_expand_past_the_limit_are_refused_in_little_memory(tmp_path):
    with Service(tmp_path, "--body-mb", 1) as own:
        before = own.memory()
        for body in (
            gzip.compress(bytes(2**20)) * 900,
            with_sheet(b"<sheetData>", b"<sheetData>" + b" " * 2**26),
            workbook([["x" * 30_000]] * 2000),  # one shared string
        ):
            assert len(body) < 2**20
            own.upload("big", body).refused(413, "body_too_large", "after decompression", "1 MB")
        corners = by_xlsxwriter(lambda _, sheet: [sheet.write(i, 16_000 * (i == 0), 1) for i in range(2000)])
        own.upload("big", corners).refused(413, "table_too_large")
        assert SANITIZED or own.memory() - before < 20 * 2**20


def curl(service, path, *arguments):
    command = ["curl", "-sS", "--noproxy", "*", "-X", "PUT", *arguments, service.url + path]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def test_forms_as_curl_sends_them(service, tmp_path):
    expected = service.upload("table", PLAIN).ok()["hash"]
    file = tmp_path / "file"
    for body in PLAIN.encode(), PLAIN.encode("utf-16"), workbook(), gzip.compress(PLAIN.encode()):
        file.write_bytes(body)
        assert curl(service, "/v1/datasets/form", "-F", f"file=@{file}")["hash"] == expected
    refusal = curl(service, "/v1/datasets/form", "-F", f"file=@{file}", "-F", "decimal=comma")
    assert refusal["code"] == "bad_multipart" and "?decimal=comma" in refusal["detail"]
    file.write_text(PLAIN)
    assert "--data-binary" in curl(service, "/v1/datasets/form", "-d", f"@{file}")["detail"]
    cut_short = "--b\r\n\r\n" + PLAIN
    service.upload("form", cut_short, headers={"Content-Type": 'multipart/form-data; boundary="b"'}).refused(
        400, "bad_multipart", "no whole part"
    )


def test_a_json_body_may_be_gzip(service):
    body = json.dumps({"dependence": {"type": "independent"}, "severity": exponential("a")}).encode()
    assert service.request("PUT", "/v1/models/packed", gzip.compress(body), {"Content-Encoding": "gzip"}).ok()
    service.request("PUT", "/v1/models/packed", body, {"Content-Encoding": "br"}).refused(400, "unsupported_encoding")


@pytest.mark.parametrize("encoding, name", [("windows-1250", "Łódź"), ("macintosh", "Zürich"), ("shift_jis", "利根川")])
def test_other_code_pages(service, encoding, name):
    text = f"site,loss\n{name},1\n"
    assert cells(service, text.encode(encoding), encoding=encoding) == text


def test_a_wrong_encoding_is_noticed(service):
    assert codes(service.upload("table", PLAIN, encoding="latin1").ok()) == {"encoding_doubtful"}
    service.upload("table", PLAIN, encoding="ascii").refused(400, "bad_encoding", "byte 41")
    for name in "klingon", "ascii//IGNORE":
        service.upload("table", PLAIN, encoding=name).refused(422, "unknown_encoding", name)


@pytest.mark.parametrize("other", ["ZÜRICH", "zürich", unicodedata.normalize("NFD", "Zürich")])
def test_names_that_only_look_the_same_get_a_warning(service, other):
    (warning,) = service.upload("table", f"site,loss\nZürich,1\nZurich,2\nZürich,3\n{other},4\n").ok()["warnings"]
    assert warning["code"] == "similar_names" and warning["message"].endswith(f"'Zürich' (row 1) and '{other}' (row 4)")


@pytest.mark.parametrize("other", ["St\u00a0Anton", "\uff33t Anton"])
def test_so_do_names_with_another_space_or_width(service, other):
    assert codes(service.upload("table", f"site,loss\nSt Anton,1\n{other},2\n".encode()).ok()) == {"similar_names"}


def test_a_last_row_of_sums_gets_a_warning(service):
    assert codes(service.upload("table", "month,a\n2020-01,1\n2020-02,2\nTotal:,3\n").ok()) == {"total_row"}
    assert codes(service.upload("table", "site,a\nx,1\nSumatra,3\n").ok()) == set()


def test_text_stays_text_in_sql_and_logs(service):
    name = 'x\'); DROP TABLE histograms; --\r\nSet-Cookie: "a"'
    service.fit("text", dependence={"type": "independent"}, severity=exponential([name])).ok()
    for _ in range(3):
        reply = service.risk("text", region=name, samples=10_000, format="csv")
    assert reply.hit and reply.rows[0]["region"] == name and "Set-Cookie" not in reply.headers
    assert all(json.loads(line)["level"] for line in service.log().splitlines())
