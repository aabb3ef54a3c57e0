"""Work outside jobs stops when it should, and only then."""

import concurrent.futures
import contextlib
import csv
import http.client
import itertools
import json
import os
import signal
import socket
import time
from pathlib import Path

import pytest

from harness import SANITIZED, Service, exponential
from test_operation import connect, eventually, log_lines, upload_gauges
from test_service import ASYNC, INDEPENDENT

UNREACHED = {
    "format": "ord_splt",
    "region": "total",
    "samples": 10**9,
    "perspective": "ceded",
    "terms": {"layers": [{"attachment": 1e15, "limit": 1}]},
}


def fit_events(service, rate, sites=1):
    severity = exponential([f"s{i}" for i in range(sites)])
    frequency = {"type": "poisson", "rate": rate}
    service.fit("events", dependence=INDEPENDENT, severity=severity, frequency=frequency).ok()


@contextlib.contextmanager
def stream(service, request, version="1.1", coding="identity"):
    body = json.dumps(request)
    head = f"POST /v1/models/events/samples HTTP/{version}\r\nAccept-Encoding: {coding}\r\nContent-Length: {len(body)}"
    with connect(service, f"{head}\r\n\r\n{body}".encode()) as line, http.client.HTTPResponse(line) as response:
        response.begin()
        assert response.status == 200
        yield line, response


def broken_off(service, cause):
    return [line for line in log_lines(service, "stream") if cause in line["message"]]


def processor_seconds(service):
    fields = Path(f"/proc/{service.process.pid}/stat").read_text().split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def freeze_at_work(service, seconds):
    """Makes the work that it has begun last long on any machine."""
    before = processor_seconds(service)
    eventually(lambda: processor_seconds(service) > before + 0.03)
    service.process.send_signal(signal.SIGSTOP)
    time.sleep(seconds)
    service.process.send_signal(signal.SIGCONT)


@pytest.fixture
def own(tmp_path):
    with Service(tmp_path, checked=False) as running:
        yield running


def test_an_empty_stream_stops_when_its_client_leaves(own):
    """One client has read all that there was, and the other has had nothing, as gzip holds it back."""
    fit_events(own, 30)
    with stream(own, UNREACHED) as (_, plain), stream(own, UNREACHED, coding="gzip"):
        assert plain.readline().startswith(b"Period,")
    eventually(lambda: len(broken_off(own, "client has closed")) == 2)
    before = processor_seconds(own)
    time.sleep(0.3)
    assert processor_seconds(own) - before < 0.05


def test_the_time_limit_ends_an_empty_stream(tmp_path):
    """HTTP/1.0 has no last chunk to miss, so its connection is reset."""
    with Service(tmp_path, "--job-seconds", 1, checked=False) as own:
        fit_events(own, 30)
        with stream(own, UNREACHED) as (_, chunked), stream(own, UNREACHED, "1.0") as (_, unframed):
            with pytest.raises(http.client.IncompleteRead):
                chunked.read()
            with pytest.raises(ConnectionResetError):
                unframed.read()
        eventually(lambda: len(broken_off(own, "--job-seconds")) == 2)


def test_computing_is_not_the_clients_idle_time(tmp_path):
    with Service(tmp_path, "--idle-seconds", 1, checked=False) as own:
        fit_events(own, 30)
        with stream(own, UNREACHED | {"samples": 100_000 if SANITIZED else 1_000_000}) as (_, response):
            assert response.readline().startswith(b"Period,")
            freeze_at_work(own, 1.2)
            assert response.read() == b""


def test_the_time_limit_ends_the_listing_of_a_vine(tmp_path):
    with Service(tmp_path, checked=False) as own:
        dependence = {"type": "vine", "dataset": "gauges", "families": ["gaussian"], "independence_test": False}
        own.fit("deep", dependence=dependence, severity=exponential(upload_gauges(own, 20, 100))).ok()
    with Service(tmp_path, "--job-seconds", 1, "--threads", 1, checked=False) as own:
        own.samples("deep", region="total", samples=1)  # loads it
        with concurrent.futures.ThreadPoolExecutor() as pool:
            listing = pool.submit(own.get, "/v1/models/deep/dependence")
            freeze_at_work(own, 1.1)
            listing.result().refused(422, "job_too_long", "--job-seconds")


def test_a_shutdown_ends_streams_and_jobs_inside_a_long_block(own):
    """A block of these years holds 25 million events."""
    fit_events(own, 1e5, sites=300)
    job = own.risk("events", region="total", headers=ASYNC).json["id"]
    own.wait_for(job, lambda state: state["state"] == "running")
    eventually(lambda: processor_seconds(own) > 0.3)
    assert own.request("DELETE", f"/v1/jobs/{job}").ok()["state"] == "cancelled"
    with stream(own, UNREACHED) as (_, chunked), stream(own, UNREACHED, "1.0") as (_, unframed):
        own.stop()
        with pytest.raises(http.client.IncompleteRead):
            chunked.read()
        with pytest.raises(ConnectionResetError):
            unframed.read()
    assert len(broken_off(own, "shutting down")) == 2 and "abandoned" not in own.log()


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_a_client_that_closes_only_its_sending_side_gets_the_whole_stream(own, version):
    fit_events(own, 3)
    with stream(own, {"region": "total", "samples": 100_000}, version) as (line, response):
        line.shutdown(socket.SHUT_WR)
        time.sleep(0.25)
        assert response.read().count(b"\n") == 100_001


def test_a_block_that_outgrows_the_memory_breaks_the_stream(tmp_path):
    with Service(tmp_path, "--memory-mb", 32, "--threads", 64, checked=False) as own:
        fit_events(own, 100)
        with stream(own, {"format": "ord_splt", "samples": 256}) as (_, response):
            with pytest.raises(http.client.IncompleteRead):
                response.read()
        assert broken_off(own, "not enough memory")


def test_event_ids_keep_to_32_bits_and_those_that_fit_stay(own):
    fit_events(own, 8)
    rows, warnings = {}, {}
    for samples in 1000, 10**9:
        with stream(own, {"format": "ord_splt", "region": "total", "samples": samples}) as (_, response):
            rows[samples] = list(itertools.islice(csv.DictReader(map(bytes.decode, response)), 5000))
            warnings[samples] = response.headers["Tailwater-Warnings"]
    assert warnings == {1000: None, 10**9: "event_ids_repeat"}
    ids = [int(row["EventId"]) for row in rows[10**9]]
    assert len(set(ids)) == 5000 and 0 < min(ids) and max(ids) < 2**31
    for short, long, given in zip(rows[1000], rows[10**9], ids):
        assert (short["Period"], short["Loss"]) == (long["Period"], long["Loss"])
        period = int(short["Period"])
        ordinal, rest = divmod(int(short["EventId"]) - period, 1000)
        assert rest == 0 and (given == period + ordinal * 10**9) == (ordinal <= 2)
