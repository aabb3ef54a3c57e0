"""Appends, forms and zips make one table of several files."""

import concurrent.futures
import gzip
import io
import json
import zipfile

import pytest

from harness import Service, codes, exponential
from test_files import workbook

A = "date,value\n2020-01-01,1\n2020-01-02,2\n"
B = "Made up\n\nVALUE;Date\n3,5;13.01.2020\n4,5;14.01.2020\n"
BOTH = "date,value,site\n2020-01-01,1,a\n2020-01-02,2,a\n2020-01-13,3.5,b\n2020-01-14,4.5,b\n"


def zipped(files):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as opened:
        for name, content in files.items():
            opened.writestr(name, content)
    return archive.getvalue()


def form(files):
    """The body, and its headers."""
    body = b""
    for name, content in files.items():
        body += f'--edge\r\nContent-Disposition: form-data; name="f"; filename="{name}"\r\n\r\n'.encode()
        body += (content.encode() if isinstance(content, str) else content) + b"\r\n"
    return body + b"--edge--\r\n", {"Content-Type": "multipart/form-data; boundary=edge"}


def put(service, *body, **query):
    return service.request("PUT", "/v1/datasets/several", *body, **query)


def append(service, *body, **query):
    return service.request("POST", "/v1/datasets/several/rows", *body, **query)


def stored(service):
    return service.get("/v1/datasets/several", format="csv").body.decode()


@pytest.mark.parametrize(
    "body",
    [
        form({"a.csv": A, "b.txt": B}),
        form({"a.csv.gz": gzip.compress(A.encode()), "more.zip": zipped({"b.csv": B})}),
        (zipped({"x/": "", "x/a.csv": A, "x/.DS_Store": "\0", "__MACOSX/x/b": "\0", "x/b.csv": B.encode("utf-16")}),),
        (gzip.compress(zipped({"a.xlsx": workbook([line.split(",") for line in A.split()]), "b.csv": B})),),
    ],
)
def test_each_file_is_read_in_its_own_way_and_takes_its_name(service, body):
    reply = put(service, *body).ok()
    assert stored(service) == BOTH and [file["rows"] for file in reply["files"]] == [2, 2]
    assert codes(reply) == {"title_skipped", "dates_converted", "decimal_comma", "site_from_name"}


def test_appending_gives_the_same_table(service):
    put(service, A, site="a").ok()
    reply = append(service, B, site="b")
    assert (reply.status, reply.json["rows"], stored(service)) == (200, 4, BOTH)
    assert service.get("/v1/datasets/several").json == reply.json
    put(service, *form({"a.csv": A})).ok()
    assert stored(service) == A
    append(service, *form({"b.csv": B})).ok()
    assert stored(service) == BOTH
    assert "decimal_comma" in codes(append(service, A, site="c").ok())  # still true of the earlier rows


def test_rows_that_nothing_names_get_no_site(service):
    put(service, A).ok()
    append(service, [{"value": 7, "date": "2021-01-01"}]).ok()
    assert stored(service) == A + "2021-01-01,7\n"
    assert "site_from_name" in codes(append(service, A, site="b").ok())
    assert [line.split(",")[2] for line in stored(service).split()] == ["site"] + ["several"] * 3 + ["b"] * 2


def test_a_files_own_sites_stay(service):
    assert "site_ignored" in codes(put(service, "Site,value\nx,1\n", site="a").ok())
    assert stored(service) == "Site,value\nx,1\n"


def test_files_of_one_name_are_told_apart_by_their_folders(service):
    put(service, zipped({"a/flow.csv": A, "b/flow.csv": B})).ok()
    assert stored(service) == BOTH.replace(",a\n", ",a/flow\n").replace(",b\n", ",b/flow\n")


def test_columns_that_only_some_files_have(service):
    reply = put(service, zipped({"a.csv": "date,rain,snow\n2020,1,2\n", "b.csv": "date,wind,rain\n2020,3,4\n"})).ok()
    assert "columns_differ" in codes(reply)
    assert stored(service) == "date,rain,snow,wind,site\n2020,1,2,,a\n2020,4,,3,b\n"


def test_choosing_among_the_files_of_a_zip(service):
    body = zipped({"a.csv": A, "stations.txt": "id,name,lat\n1,x,2\n", "b.csv": B})
    put(service, body).refused(422, "columns_differ", "stations.txt", "?files=")
    put(service, zipped({"a.csv": A, "logo.png": b"\0\1\2"})).refused(400, "not_text", "logo.png", "?files=")
    put(service, body, files="*.dat").refused(422, "no_files", "'a.csv'")
    put(service, A, files="*.csv").refused(422, "conflicting_fields")
    assert "files_skipped" in codes(put(service, body, files="*.CSV").ok()) and stored(service) == BOTH


@pytest.mark.parametrize(
    "body, query, status, code, word",
    [
        ((A,), {}, 422, "missing_site", "?site="),
        ((A,), {"site": " "}, 422, "missing_site", "?site="),
        ((A,), {"site": b"\xff"}, 422, "missing_site", "UTF-8"),
        (("x,y\n1,2\n",), {"site": "c"}, 422, "columns_differ", "the dataset"),
        (form({"c.csv": A, "d.csv": A + "3\n"}), {}, 400, "ragged_row", "file 'd.csv'"),
        ((zipped({"c.csv": A * 50}).replace(b"PK\1\2", b"PK\1\3"),), {}, 400, "bad_workbook", "zip archive"),
        ((zipped({"1.zip": zipped({"2.zip": zipped({"c.csv": A})})}),), {}, 400, "bad_zip", "nested"),
        ((zipped({"folder/": ""}),), {}, 422, "no_files", "no file"),
        (("",), {"site": "c"}, 400, "empty_body", "no table"),
    ],
)
def test_a_failed_append_changes_nothing(service, body, query, status, code, word):
    before = put(service, *form({"a.csv": A, "b.csv": B})).ok()
    append(service, *body, **query).refused(status, code, word)
    assert service.get("/v1/datasets/several").json == before and stored(service) == BOTH


def test_only_a_stored_dataset_can_be_appended_to(service):
    service.request("POST", "/v1/datasets/absent/rows", A).refused(404, "unknown_dataset", "PUT")


def test_no_append_is_lost_to_another(service):
    put(service, A, site="first").ok()
    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        assert set(pool.map(lambda i: append(service, A, site=i).status, range(18))) == {200}
    assert service.get("/v1/datasets/several").ok()["rows"] == 38


def test_an_append_leaves_a_model_as_it_was_but_stale(service):
    put(service, "site,rp2,rp100\na,1,5\n").ok()
    service.fit("several", dependence={"type": "independent"}, severity={"type": "curves", "dataset": "several"}).ok()
    append(service, "rp2,rp100\n2,6\n", site="b").ok()
    model = service.get("/v1/models/several").ok()
    assert model["stale"] and [site["site"] for site in model["sites"]] == ["a"]


def test_the_limits_apply_to_the_whole(tmp_path):
    large = "date,value\n" + "2020-01-01,1234567\n" * 30_000
    with Service(tmp_path, "--body-mb", 1) as own:
        put(own, zipped({"a.csv": large, "b.csv": large})).refused(413, "body_too_large", "1 MB")
        packed = gzip.compress(large.encode())
        put(own, *form({"a.gz": packed, "b.gz": packed})).refused(413, "body_too_large", "1 MB")
        put(own, large).ok()
        append(own, large).refused(413, "table_too_large", "1 MB")
        assert own.get("/v1/datasets/several").ok()["rows"] == 30_000
        wide = {
            f"{n}.csv": "a,b,c," + ",".join(f"x{n}_{i}" for i in range(12_000)) + "\n" + "1," * 12_002 + "1\n"
            for n in "ab"
        }
        put(own, zipped(wide)).refused(413, "table_too_large", "20000 columns")


def test_a_json_route_takes_a_form_of_one_file(service):
    model = json.dumps({"dependence": {"type": "independent"}, "severity": exponential("a")})
    assert service.request("PUT", "/v1/models/several", *form({"model.json": model})).ok()["name"] == "several"
    service.request("PUT", "/v1/models/several", *form({"a": model, "b": model})).refused(400, "bad_multipart")
