"""Limits on time and memory, probes, metrics, logs and compressed replies."""

import contextlib
import functools
import gzip
import json
import re
import resource
import select
import shutil
import socket
import sqlite3
import subprocess
import time

import numpy
import pytest

from harness import SANITIZED, Service, exponential
from test_service import INDEPENDENT, start_long_job

unsanitized = pytest.mark.skipif(SANITIZED, reason="a sanitizer's own memory would be counted")


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def metrics(service):
    lines = service.get("/metrics").body.decode().splitlines()
    return {name: float(value) for name, value in (line.rsplit(" ", 1) for line in lines if line[0] != "#")}


def log_lines(service, event):
    return [line for line in map(json.loads, service.log().splitlines()) if line["event"] == event]


def connect(service, text):
    connection = socket.create_connection(("127.0.0.1", service.port), timeout=60)
    connection.sendall(text)
    return connection


def upload_gauges(service, rows, columns):
    """Made-up series with a common factor. Returns their names."""
    random = numpy.random.default_rng(1)
    names = [f"g{i}" for i in range(columns)]
    values = random.normal(size=(rows, columns)) + random.normal(size=(rows, 1))
    lines = [",".join(names)] + [",".join(f"{value:.4f}" for value in row) for row in values]
    service.upload("gauges", "\n".join(lines)).ok()
    return names


def test_a_job_is_stopped_at_the_time_limit(tmp_path):
    """A client that waits for it is not slow, so its own limits do not run meanwhile."""
    with Service(tmp_path, "--examples", "--job-seconds", 4, "--idle-seconds", 2, "--transfer-seconds", 2) as own:
        own.risk("demo-rivers", samples=10**9).refused(422, "job_too_long", "4 s", "--job-seconds")
        own.restart()
        assert own.get("/v1/jobs").ok()["jobs"][0]["state"] == "failed"


@unsanitized
def test_each_limit_is_refused_by_name_under_a_memory_cap(fresh):
    """Past the cap an allocation would fail, and the answer would be 503."""
    resource.prlimit(fresh.process.pid, resource.RLIMIT_DATA, (fresh.memory("VmData") + 2**30,) * 2)
    header = ",".join(f"c{i}" for i in range(20_001)) + "\n"
    for table in "a\n" + "1\n" * 60_000_000, header + "1," * 20_000 + "1\n", header + ("1," * 20_000 + "1\n") * 3000:
        fresh.upload("t", table).refused(413, "table_too_large")
    fresh.upload("t", "[" + "{}," * 20_000_000 + "{}]").refused(413, "too_many_values", "4000000")
    fresh.request("PUT", "/v1/models/m", "[" * 10**6).refused(422, "too_deep", "32")
    sites = [f"s{i}" for i in range(20_001)]
    fresh.fit("m", dependence=INDEPENDENT, severity=exponential(sites)).refused(422, "too_many_sites", "20000")
    fresh.fit("m", dependence=INDEPENDENT, severity=exponential(sites[1:])).ok()
    fresh.risk("m").refused(422, "too_many_results", "20000")
    assert "1000000000" in fresh.risk("demo-rivers", samples=10**9 + 1).json["detail"]
    print(f"peak: {fresh.memory() >> 20} MB")


def test_a_job_too_large_for_the_memory_is_refused_before_it_starts(tmp_path):
    with Service(tmp_path, "--memory-mb", 100) as own:
        names = upload_gauges(own, 12, 2000)
        reply = own.fit("big", dependence={"type": "vine", "dataset": "gauges"}, severity=exponential(names))
        reply.refused(413, "job_too_large", "100 MB", "--memory-mb")
        assert own.get("/v1/jobs").ok()["total"] == 0


@unsanitized
def test_jobs_wait_for_memory(tmp_path):
    with Service(tmp_path, "--examples", "--memory-mb", 250, "--threads", 1) as own:
        first, second = start_long_job(own, 1), start_long_job(own, 2)
        own.wait_for(first, lambda state: state["progress"] > 0.001)
        assert own.get(f"/v1/jobs/{second}").ok()["state"] == "queued"
        own.request("DELETE", f"/v1/jobs/{first}").ok()
        own.wait_for(second, lambda state: state["state"] == "running")


@unsanitized
@pytest.mark.parametrize("rows, columns", [(100, 600), (30_000, 8)])
def test_the_estimate_covers_what_jobs_use(tmp_path, rows, columns):
    with Service(tmp_path) as own:
        names = upload_gauges(own, rows, columns)
        dependence = {"type": "vine", "dataset": "gauges", "truncation": 2, "families": ["clayton"]}
        for job in (
            lambda: own.fit("m", dependence=dependence, severity=exponential(names)),
            lambda: own.risk("m", samples=20_000),
        ):
            own.restart()
            before = own.memory()
            job().ok()
            assert (own.memory() - before) / 2**20 < log_lines(own, "job")[-1]["estimated_mb"]


@unsanitized
def test_the_estimate_covers_an_untruncated_vine(tmp_path):
    """Its model is larger than all else in a simulation."""
    with Service(tmp_path, "--threads", 2, checked=False) as own:
        names = upload_gauges(own, 20, 560)
        dependence = {"type": "vine", "dataset": "gauges", "families": ["clayton"]}
        for job, least in (
            (lambda: own.fit("m", dependence=dependence, severity=exponential(names)), 100),
            (lambda: own.risk("m", region="total", levels=0.9, samples=256), 180),
        ):
            own.restart()
            job().ok()
            assert least < own.memory() / 2**20 < log_lines(own, "job")[-1]["estimated_mb"]


@unsanitized
@pytest.mark.parametrize("limit", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_a_ulimit_sets_the_memory_limit_and_leaves_room_for_connections(tmp_path, limit):
    cap = functools.partial(resource.setrlimit, limit, (2**30, 2**30))
    with Service(tmp_path, "--examples", "--threads", 2, checked=False, preexec_fn=cap) as own:
        assert 2**29 < metrics(own)["tailwater_memory_limit_bytes"] < 0.75 * 2**30
        with contextlib.ExitStack() as held:
            clients = [held.enter_context(connect(own, b"GET /v1/models HTTP/1.1\r\n\r\n")) for _ in range(300)]
            assert [client.recv(12) for client in clients] == [b"HTTP/1.1 200"] * 300
            own.risk("europe-flood", samples=10_000).ok()


def test_a_locked_database_is_503_and_cannot_hold_up_a_shutdown(tmp_path):
    """Two services, so that the two waits overlap. The one that abandons its work leaves its threads unjoined."""
    with contextlib.ExitStack() as held:
        own = held.enter_context(Service(tmp_path / "own"))
        stopping = held.enter_context(Service(tmp_path / "stopping", env={"TSAN_OPTIONS": "report_thread_leaks=0"}))
        own.fit("m", dependence=INDEPENDENT, severity=exponential("a")).ok()
        for service in stopping, own:
            other = held.enter_context(contextlib.closing(sqlite3.connect(service.folder / "test.db")))
            other.execute("BEGIN IMMEDIATE")
        head = b"PUT /v1/datasets/t HTTP/1.1\r\nContent-Length: 4\r\nExpect: 100-continue\r\n\r\n"
        upload = held.enter_context(connect(stopping, head))
        assert upload.recv(12) == b"HTTP/1.1 100"
        upload.sendall(b"a\n1\n")
        stopping.process.terminate()
        for reply in own.upload("t", "a\n1\n"), own.request("DELETE", "/v1/models/m"), own.risk("m"):
            reply.refused(503, "database_locked", "locked")
            assert reply.headers["Retry-After"] == "1"
        own.get("/v1/models/m").ok()
        other.rollback()
        own.upload("t", "a\n1\n").ok()
        stopping.stop()
        assert "abandoned the work" in stopping.log()


@unsanitized
def test_a_job_is_stopped_when_the_service_passes_its_memory(tmp_path):
    with Service(tmp_path, "--examples", "--memory-mb", 180, "--threads", 1, "--body-mb", 256) as own:
        job = start_long_job(own)
        with connect(own, b"PUT /v1/datasets/t HTTP/1.1\r\nContent-Length: 250000000\r\n\r\n" + b"1" * 200_000_000):
            assert "180 MB" in own.wait_for(job, lambda state: state["finished"])["error"]["detail"]


def test_large_bodies_take_turns(tmp_path):
    table = "a\n" + "123456789\n" * 60_000
    with Service(tmp_path, "--memory-mb", 64) as own:
        with connect(own, b"PUT /v1/datasets/t HTTP/1.1\r\nContent-Length: 900000\r\n\r\n" + table.encode()):
            eventually(lambda: metrics(own)["tailwater_body_bytes"] == len(table))
            reply = own.upload("t", table)
            reply.refused(429, "too_many_uploads")
            assert reply.headers["Retry-After"] == "1"
            own.upload("small", "a\n1\n").ok()
        eventually(lambda: metrics(own)["tailwater_body_bytes"] == 0)
        own.upload("t", table * 3).ok()


@pytest.mark.parametrize(
    "flag, opening",
    [
        ("--idle-seconds", b"GET /healthz HTTP/1.1\r\nX-Slow: "),
        ("--transfer-seconds", b"PUT /v1/datasets/t HTTP/1.1\r\nContent-Length: 100000\r\n\r\na\n"),
    ],
)
def test_a_client_that_trickles_is_dropped(tmp_path, flag, opening):
    with Service(tmp_path, flag, 2, checked=False) as own, connect(own, opening) as slow:
        with contextlib.suppress(ConnectionError):
            for _ in range(300):
                if select.select([slow], [], [], 0.1)[0]:
                    break
                slow.sendall(b"1")
            else:
                pytest.fail("it is still connected")
            assert slow.recv(1) == b""
        assert own.get("/v1/datasets").ok()["total"] == 0


def test_a_client_that_does_not_read_is_dropped(tmp_path):
    with Service(tmp_path, "--examples", "--job-seconds", 3) as own:
        with connect(own, b"GET /v1/models/demo-rivers/samples?samples=100000000 HTTP/1.1\r\n\r\n"):
            eventually(lambda: "still reading its reply" in own.log())


def test_metrics_count_what_happened(fresh):
    assert fresh.get("/readyz").ok() == {"status": "ready"}
    before = metrics(fresh)
    for name in ["demo-rivers"] * 3 + ["absent"]:
        fresh.risk(name, samples=10_000)
    fresh.get("/no%22such")
    fresh.wait_for(start_long_job(fresh), lambda state: state["state"] == "running")
    after, risk = metrics(fresh), 'method="GET",route="/v1/models/{name}/risk"'
    for name, growth in {
        f'requests_total{{{risk},status="200"}}': 3,
        f'requests_total{{{risk},status="404"}}': 1,
        'requests_total{method="other",route="other",status="404"}': 1,
        f"request_duration_seconds_count{{{risk}}}": 5,
        'cache_answers_total{result="hit"}': 2,
        'cache_answers_total{result="miss"}': 1,
        'jobs_finished_total{state="done"}': 1,
        "jobs_running": 1,
    }.items():
        assert after["tailwater_" + name] - before.get("tailwater_" + name, 0) == growth, name
    assert after["tailwater_cache_bytes"] > 0 and after["process_resident_memory_bytes"] > 2**20


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is absent; Debian's prometheus package has it")
def test_promtool_accepts_the_metrics(service):
    service.risk("demo-rivers", samples=10_000).ok()
    result = subprocess.run(["promtool", "check", "metrics"], input=service.get("/metrics").body, capture_output=True)
    assert (result.returncode, result.stdout, result.stderr) == (0, b"", b"")


def test_a_request_id_links_the_reply_the_log_and_the_job(fresh):
    reply = fresh.risk("demo-rivers", samples=10_000, headers={"X-Request-Id": "batch-7.a"})
    assert reply.headers["X-Request-Id"] == "batch-7.a"
    assert log_lines(fresh, "job")[-1]["request_id"] == log_lines(fresh, "request")[-1]["request_id"] == "batch-7.a"
    made = [fresh.get("/absent", headers={"X-Request-Id": bad}).headers["X-Request-Id"] for bad in ('"', "", "a" * 65)]
    assert len(set(made)) == 3 and all(re.fullmatch("[0-9a-f]{16}", name) for name in made)
    assert [line["request_id"] for line in log_lines(fresh, "request")[-3:]] == made


def test_gzip_replies_hold_the_same_bytes(tmp_path):
    takes = {"Accept-Encoding": "br;q=0, gzip"}
    with Service(tmp_path, "--examples", checked=False) as own:
        for path in "/v1/models/demo-rivers/samples?samples=2000", "/v1/models/demo-rivers/risk?samples=10000":
            plain, packed = own.get(path), own.get(path, headers=takes)
            assert packed.headers["Content-Encoding"] == "gzip" and "Accept-Encoding" in packed.headers["Vary"]
            assert gzip.decompress(packed.body) == plain.body and len(packed.body) < 0.6 * len(plain.body)
            assert own.get(path, headers={"Accept-Encoding": "gzip;q=0"}).body == plain.body
        assert packed.headers["ETag"] != plain.headers["ETag"]
        assert own.get(path, headers=takes | {"If-None-Match": packed.headers["ETag"]}).status == 304
