"""HTTP's own rules: framing, sizes, HEAD, and what a client prefers."""

import contextlib
import http.client
import itertools
import json
import ssl

import pytest

from harness import Reply, Service
from test_access import certificate
from test_operation import connect

SEEDS = itertools.count(18_000)


def reply_to(service, text):
    with connect(service, text) as line:
        response = http.client.HTTPResponse(line)
        response.begin()
        return Reply(response)


def get_with(service, target, *lines):
    return reply_to(service, "\r\n".join([f"GET {target} HTTP/1.1", *lines, "", ""]).encode())


@pytest.mark.parametrize(
    "headers, words",
    [
        ("Content-Length: 4\r\nContent-Length: 8", "both '4' and '8'"),
        ("Content-Length: 8\r\ncontent-length: 4", "both '8' and '4'"),
        ("Content-Length: 4\r\nContent-Length : 8", "no blank"),
        ("Content-Length:\r\n 8", "one line"),
        ("Content-Length: 4\r\nTransfer-Encoding : chunked", "no blank"),
        ("Content-Length: 4\r\nTransfer-Encoding: chunked", "cannot go with"),
        ("Transfer-Encoding: chunked\r\nTransfer-Encoding: gzip", "once"),
    ],
)
def test_a_body_of_doubtful_length_is_refused(service, headers, words):
    reply = reply_to(service, f"PUT /v1/datasets/doubtful HTTP/1.1\r\n{headers}\r\n\r\na\n1\n2\n3\n".encode())
    reply.refused(400, "bad_framing", words)
    assert reply.headers["Connection"] == "close" and service.get("/v1/datasets/doubtful").status == 404


def test_a_length_may_be_repeated_but_not_listed(service):
    start = b"PUT /v1/datasets/repeated HTTP/1.1\r\nContent-Length: "
    assert reply_to(service, start + b"4, 8\r\n\r\na\n1\n2\n3\n").status == 400
    assert reply_to(service, start + b"8\r\nContent-Length: 8\r\n\r\na\n1\n2\n3\n").ok()["rows"] == 3


@pytest.mark.parametrize(
    "head, statuses",
    [
        (lambda size: ("/healthz?a=" + "a" * size, "Host: localhost"), [422, 414]),
        (lambda size: ("/healthz?" + "a=b&" * (size // 68), "Host: localhost"), [422, 414]),
        (lambda size: ("/healthz", "Padding: " + "a" * size), [200, 431]),
        (lambda size: ("/healthz", "Cookie: a=" + "a" * (size // 2)), [200, 431]),
    ],
)
def test_a_head_of_any_size_is_answered(service, head, statuses):
    """In steps smaller than a reply's header, through the sizes at which the connection's memory runs out."""
    found = [get_with(service, *head(size)).status for size in [*range(65_000, 74_500, 97), 100_000]]
    assert [status for status, _ in itertools.groupby(found)] == statuses


def test_a_long_url_is_a_problem_that_names_the_limit(tmp_path):
    target = "/v1/models/m/risk?" + "region=total&" * 1000
    with Service(tmp_path / "plain") as own:
        own.get(target).refused(414, "url_too_long", "64 kB", "POST")
        own.get("/healthz", headers={"Padding": "a" * 70_000}).refused(431, "headers_too_large", "68 kB")
        assert [json.loads(line)["status"] for line in own.log().splitlines()[-2:]] == [414, 431]
    public, private = certificate(tmp_path, "ours")
    with Service(tmp_path / "secure", "--tls-cert", public, "--tls-key", private, checked=False) as own:
        context = ssl.create_default_context(cafile=public)
        with contextlib.closing(http.client.HTTPSConnection("127.0.0.1", own.port, context=context)) as connection:
            connection.request("GET", target)
            Reply(connection.getresponse()).refused(414, "url_too_long")


def test_the_service_stops_cleanly_while_the_library_refuses_requests(tmp_path):
    for _ in range(10):
        with contextlib.ExitStack() as lines, Service(tmp_path) as own:
            head = b"GET /healthz HTTP/1.1\r\n" + b"a: b\r\n" * 100
            for line in [lines.enter_context(connect(own, head)) for _ in range(40)]:
                line.sendall(b"a: b\r\n" * 4000)
        assert own.process.returncode == 0


@pytest.mark.parametrize("coding", ["identity", "gzip"])
def test_head_on_a_stream_sends_nothing_after_its_headers(service, coding):
    target = "/v1/models/demo-rivers/samples?samples=1000000000"
    with connect(service, f"HEAD {target} HTTP/1.1\r\nAccept-Encoding: {coding}\r\n\r\n".encode()) as line:
        head, rest = line.makefile("rb").read().split(b"\r\n\r\n", 1)
    assert rest == b"" and b"text/csv" in head and b"Connection: close" in head and b"Content-Length" not in head
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", service.port)) as connection:
        for method, path in ("HEAD", target), ("HEAD", "/healthz"), ("GET", "/healthz"):
            connection.request(method, path, headers={"Accept-Encoding": coding})
            reply = Reply(connection.getresponse())
            assert reply.status == 200 and bool(reply.body) == (method == "GET")


@pytest.mark.parametrize(
    "lines, csv",
    [
        (["text/csv"], True),
        (["text/csv, application/json"], True),
        (["application/json, text/csv"], False),
        (["*/*, text/csv"], True),
        (["*/*"], False),
        (["text/*"], True),
        (["text/csv;q=0"], False),
        (["text/*, text/csv;q=0"], False),
        (["text/csv;q=0.1, application/json"], False),
        (["text/csv;q=0.5, */*"], False),
        (["application/json;q=0.2, TEXT/CSV ; header=present ; Q=0.9"], True),
        (["application/json;q=0, */*"], True),
        (["application/json;q=0.5", "text/csv"], True),
        (['text/plain;note="a, text/csv;q=1", application/json;q=0.1'], False),
        (["text/csv-schema"], False),
        (['"\\', ";;=,,q=="], False),
    ],
)
def test_accept_goes_by_its_weights(service, lines, csv):
    reply = get_with(service, "/v1/models", *(f"Accept: {line}" for line in lines))
    assert reply.status == 200 and reply.headers["Content-Type"].startswith("text/csv" if csv else "application/json")


@pytest.mark.parametrize(
    "codings, packed",
    [("gzip", True), ("gzip;q=0.5, identity", False), ("identity;q=0, *", True), ("*", False), ("notgzip", False)],
)
def test_accept_encoding_goes_by_its_weights(service, codings, packed):
    reply = get_with(service, "/v1/models/demo-rivers", f"Accept-Encoding: {codings}")
    assert reply.status == 200 and (reply.headers["Content-Encoding"] == "gzip") == packed


@pytest.mark.parametrize(
    "lines, waits",
    [
        (["Respond-Async"], False),
        (["wait = 0"], False),
        (['WAIT="0"'], False),
        (["return=minimal", "respond-async"], False),
        (["wait=0, wait=100"], False),
        (["wait=100", "wait=0"], True),
        (["respond-async, wait=100"], True),
        (["respond-async; wait=100"], False),
        (["respond-async, wait=-1"], False),
        (["nowait=0, no-respond-async"], True),
        (["handling=lenient; wait=0"], True),
        (['note="a, respond-async, \\", wait=0"'], True),
        (["wait=0x0"], True),
    ],
)
def test_prefer_is_read_as_rfc_7240_says(service, lines, waits):
    target = f"/v1/models/europe-flood/risk?region=total&year=2085&levels=0.9&samples=100&seed={next(SEEDS)}"
    assert get_with(service, target, *(f"Prefer: {line}" for line in lines)).status == (200 if waits else 202)
