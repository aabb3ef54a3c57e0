"""Work that is shared through a real broker gives the bytes that local work does."""

import os
import re
import signal
import socket
import subprocess

import pytest

from cluster import NATS_SERVER, Cluster, until
from harness import BINARY, Service
from test_access import certificate

pytestmark = pytest.mark.skipif(not NATS_SERVER and not os.environ.get("CI"), reason="nats-server is not installed")

SCALE = 8 if os.environ.get("TAILWATER_SANITIZE") else 1
LONG = {"region": "total", "year": 2085, "scenario": "high", "samples": 20_000_000 // SCALE}
SHORT = LONG | {"samples": LONG["samples"] // 8}


def ask(service, name, request, headers=None):
    return service.request("POST", f"/v1/models/{name}/risk", request, headers)


def longer(request, times):
    if "tolerance" in request:
        return request | {"tolerance": request["tolerance"] / times**0.5}
    return request | {"samples": request["samples"] * times}


def shared_service(cluster, *flags):
    return Service(cluster.folder / "service", "--examples", "--cache-mb", 0, "--nats", cluster.url, *flags)


def tallies(service):
    """For each run of shards: those on workers, all, those here, and the repeats."""
    return [
        [*map(int, found)]
        for found in re.findall(r"(\d+) of (\d+) shards ran on workers, and (\d+) here; (\d+)", service.log())
    ]


@pytest.mark.lengthy
@pytest.mark.parametrize("workers", [1, 3])
def test_the_body_is_the_local_one(service, tmp_path, workers):
    """The broker's messages are far smaller than these models and results."""
    requests = [
        ("demo-rivers", {"samples": 3_000_001 // SCALE, "year": 2085, "scenario": "high"}),
        (
            "demo-rivers",
            SHORT
            | {
                "sampling": "importance",
                "compare": ["independent", {"protection": 500}],
                "given": {"site": "willow-port", "return_period": 50},
            },
        ),
        ("demo-rivers", {"region": "total", "year": 2085, "levels": 0.99, "tolerance": 0.008 * SCALE**0.5}),
        (
            "austria-storm",
            {
                "region": "total",
                "levels": 0.99,
                "samples": 200_000 // SCALE,
                "allocate": True,
                "perspective": "net",
                "terms": {"layers": [{"attachment": 1e8, "limit": 1e8}]},
            },
        ),
        ("demo-weather", {"region": "total", "samples": 3_000_000 // SCALE, "levels": 0.99}),
        (
            "demo-claims",
            {"region": "total", "year": 2022, "levels": 0.9, "samples": 1000, "uncertainty": {"replicates": 20}},
        ),
        ("demo-rivers", LONG | {"samples": 5_000_000 // SCALE, "precision": "single"}),
        ("demo-rivers", SHORT | {"sampling": "auto", "terms": {"policies": [{"deductible": 1e6}]}}),
        (
            "austria-storm",
            {"region": "total", "sampling": "auto", "levels": 0.2, "samples": 500_000 // SCALE},
        ),  # it chooses plain
        ("austria-storm", {"region": "total", "sampling": "auto", "levels": 0.995, "tolerance": 0.004 * SCALE**0.5}),
        ("austria-storm", {"region": "total", "sampling": "auto", "levels": 0.5, "tolerance": 0.004 * SCALE**0.5}),
    ]
    with Cluster(tmp_path, "max_payload: 8192") as cluster, shared_service(cluster) as shared:
        cluster.add_workers(workers)
        for name, request in requests[:: 1 if workers == 3 else 5]:
            before = len(tallies(shared))
            for times in 1, 4, 16:  # a stage that this machine runs in under 0.1 s is not shared
                asked = longer(request, times)
                assert (reply := ask(shared, name, asked)).ok() and reply.body == ask(service, name, asked).body
                if len(tallies(shared)) > before:
                    break
            assert len(tallies(shared)) > before, request
        assert all(remote == count for remote, count, _, _ in tallies(shared))


def kill_a_worker(cluster, shared):
    cluster.stop_worker(signal.SIGKILL)


def restart_the_broker(cluster, shared):
    cluster.kill_broker()
    cluster.start_broker()


def restart_the_service(cluster, shared):
    shared.restart(signal.SIGKILL)


def lose_the_broker(cluster, shared):
    cluster.kill_broker()
    until(lambda: "the broker or the workers have gone" in shared.log())


def start_long_job(shared, request=LONG):
    job = ask(shared, "demo-rivers", request, {"Prefer": "respond-async"}).json["id"]
    assert shared.wait_for(job, lambda state: state["progress"] > 0)["state"] == "running"
    return job


def result_of(shared, job):
    shared.wait_for(job, lambda state: state["state"] not in ("queued", "running"))
    return shared.get(f"/v1/jobs/{job}/result").body


@pytest.fixture(scope="module")
def long_body(service):
    return ask(service, "demo-rivers", LONG).body


@pytest.mark.lengthy
@pytest.mark.parametrize("mishap", [kill_a_worker, restart_the_broker, restart_the_service, lose_the_broker])
def test_a_mishap_in_mid_job_changes_nothing(long_body, tmp_path, mishap):
    with Cluster(tmp_path) as cluster, shared_service(cluster) as shared:
        cluster.add_workers(2)
        job = start_long_job(shared)
        mishap(cluster, shared)
        before = len(cluster.shards_done())
        assert result_of(shared, job) == long_body
        assert tallies(shared)[-1][2] > 0 if mishap is lose_the_broker else len(cluster.shards_done()) > before + 2


@pytest.mark.lengthy
def test_a_shard_that_is_delivered_twice_counts_once(long_body, tmp_path):
    """A listener sees results go by, and sends them again."""
    with Cluster(tmp_path) as cluster, shared_service(cluster) as shared, socket.create_connection(
        ("127.0.0.1", cluster.port), 60
    ) as line:
        stream = line.makefile("rb")
        line.sendall(b'CONNECT {"verbose":false,"echo":false}\r\nSUB tailwater.job.* 1\r\n')
        cluster.add_workers(2)
        job, repeated = start_long_job(shared), 0
        while repeated < 5:
            words = stream.readline().split()
            if words[0] == b"PING":
                line.sendall(b"PONG\r\n")
            if words[0] == b"MSG" and (body := stream.read(int(words[-1]) + 2)).startswith(b"result"):
                line.sendall(b"PUB %s nobody %s\r\n%s" % (words[1], words[-1], body))
                repeated += 1
        assert result_of(shared, job) == long_body and tallies(shared)[-1][3] >= 5


def test_cancelling_frees_the_workers(tmp_path):
    with Cluster(tmp_path) as cluster, shared_service(cluster) as shared:
        cluster.add_workers(1)
        job = start_long_job(shared, LONG | {"samples": 10**9})
        shared.request("DELETE", f"/v1/jobs/{job}").ok()
        shared.wait_for(job, lambda state: state["state"] == "cancelled")
        until(lambda: "no longer wanted" in cluster.log())
        assert ask(shared, "demo-rivers", SHORT).ok() and tallies(shared)[-1][2] == 0


def test_without_a_broker_or_a_worker_of_its_kind_the_job_runs_locally(service, tmp_path):
    expected = ask(service, "demo-rivers", SHORT)
    with Cluster(tmp_path) as cluster:
        cluster.kill_broker()
        with shared_service(cluster) as shared:
            assert (
                ask(shared, "demo-rivers", SHORT).body == expected.body
                and "running locally: there is no broker" in shared.log()
            )
            cluster.start_broker()
            until(lambda: "connected to the broker" in shared.log())
            if expected.json["arithmetic"] != "portable" and "portable" not in os.environ.get("TAILWATER_SIMD", ""):
                cluster.add_workers(1, TAILWATER_SIMD="portable")
            assert (
                ask(shared, "demo-rivers", SHORT).body == expected.body
                and "there are no workers of this engine" in shared.log()
            )
            assert not cluster.shards_done() and (not cluster.workers or "declined work for Tailwater" in cluster.log())


def test_a_worker_declines_another_version(tmp_path):
    with Cluster(tmp_path) as cluster, socket.create_connection(("127.0.0.1", cluster.port), 60) as line:
        cluster.add_workers(1)
        line.sendall(b'CONNECT {"verbose":false}\r\nPUB tailwater.roll nobody 14\r\nTailwater 99.0\r\n')
        until(lambda: "declined work for Tailwater 99.0" in cluster.log())


def test_credentials_and_tls(service, tmp_path):
    (public, private), (other, _) = certificate(tmp_path, "ours"), certificate(tmp_path, "other")
    settings = (
        f"authorization {{user: risk, password: opensesame}}\ntls "
        f'{{cert_file: "{public}", key_file: "{private}", ca_file: "{public}", verify: true}}'
    )
    client = ["--nats-cert", public, "--nats-key", private]
    with Cluster(tmp_path, settings) as cluster:
        cluster.url = right = f"tls://risk:opensesame@127.0.0.1:{cluster.port}"
        cluster.add_workers(1, "--nats-ca", public, *client)
        for cluster.url, trusted, works in (
            (right, other, False),
            (right.replace("open", "shut"), public, False),
            (right, public, True),
        ):
            with shared_service(cluster, "--nats-ca", trusted, *client) as shared:
                assert ask(shared, "demo-rivers", SHORT).body == ask(service, "demo-rivers", SHORT).body
                assert bool(tallies(shared)) == works and "sesame" not in shared.log() + cluster.log()


@pytest.mark.parametrize(
    "flags, words",
    [
        ([], "needs --nats"),
        (["--nats", "nats://127.0.0.1:x"], "--nats cannot"),
        (["--nats", "tls://127.0.0.1:x", "--nats-ca", "absent.pem"], "cannot be used"),
    ],
)
def test_bad_settings_are_refused(flags, words):
    run = subprocess.run([BINARY, "worker", *flags], capture_output=True, text=True, timeout=60)
    assert run.returncode == 2 and words in run.stderr
