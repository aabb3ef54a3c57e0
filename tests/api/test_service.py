"""Jobs, storage, start-up and shutdown."""

import concurrent.futures
import json
import signal
import sqlite3
import subprocess

import pytest
from pytest import approx

from harness import BINARY, Service, exponential

ASYNC = {"Prefer": "respond-async"}
INDEPENDENT = {"type": "independent"}


def start_long_job(service, seed=1):
    reply = service.risk("demo-rivers", samples=10**9, seed=seed, headers=ASYNC)
    assert reply.status == 202 and reply.headers["Location"] == f"/v1/jobs/{reply.json['id']}"
    return reply.json["id"]


def test_a_job_reports_progress_is_shared_and_can_be_cancelled(fresh):
    job = start_long_job(fresh)
    assert start_long_job(fresh) == job
    first = fresh.wait_for(job, lambda state: state["progress"] > 0)
    assert fresh.wait_for(job, lambda state: state["progress"] > first["progress"])["state"] == "running"
    assert fresh.get(f"/v1/jobs/{job}/result").status == 202
    assert fresh.risk("europe-flood", samples=10_000).status == 200  # other work goes on beside it
    assert fresh.request("DELETE", f"/v1/jobs/{job}").ok()["state"] == "cancelled"
    fresh.get(f"/v1/jobs/{job}/result").refused(409, "cancelled")
    assert start_long_job(fresh) != job


def test_results_and_failures_are_kept(fresh):
    done = fresh.risk("demo-rivers", samples=20_000, headers=ASYNC).json["id"]
    failed = fresh.fit("bad", ASYNC, dependence=INDEPENDENT, severity={"type": "curves", "rows": [{"a": 1}]}).json["id"]
    assert fresh.wait_for(done, lambda state: state["finished"])["progress"] == 1
    assert fresh.wait_for(failed, lambda state: state["finished"])["error"]["code"] == "missing_column"
    fresh.restart()
    assert fresh.get(f"/v1/jobs/{done}/result").body == fresh.risk("demo-rivers", samples=20_000).body
    fresh.get(f"/v1/jobs/{failed}/result").refused(422, "missing_column")
    assert [job["state"] for job in fresh.get("/v1/jobs", limit=2).ok()["jobs"]] == ["failed", "done"]
    assert fresh.request("DELETE", f"/v1/jobs/{done}").ok()["state"] == "done"


def test_a_full_queue_refuses_and_a_waiting_job_can_be_cancelled(tmp_path):
    with Service(tmp_path, "--examples", "--queue", 1) as own:
        for seed in range(4):
            own.wait_for(start_long_job(own, seed), lambda state: state["state"] == "running")
        waiting = start_long_job(own, 4)
        assert own.get(f"/v1/jobs/{waiting}").ok()["state"] == "queued"
        reply = own.risk("demo-rivers", seed=5)
        reply.refused(429, "queue_full")
        assert reply.headers["Retry-After"] == "1"
        assert own.request("DELETE", f"/v1/jobs/{waiting}").ok()["state"] == "cancelled"
        start_long_job(own, 5)


def test_sigterm_answers_waiting_clients_and_the_job_runs_again(fresh):
    job = start_long_job(fresh)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        waiter = pool.submit(fresh.risk, "demo-rivers", samples=10**9, seed=2)
        while fresh.get("/v1/jobs").ok()["jobs"][0]["id"] == job:
            pass
        fresh.stop()
        assert waiter.result().status == 202
    fresh.start()
    fresh.wait_for(job, lambda state: state["progress"] > 0)
    fresh.stop(signal.SIGINT)


def test_a_model_keeps_its_data_and_a_failed_refit_leaves_it_serving(fresh):
    specification = {"dependence": INDEPENDENT, "severity": {"type": "curves", "dataset": "curves"}}
    assert fresh.upload("curves", "site,rp1\na,5\n").status == 201
    created = fresh.fit("kept", **specification)
    assert created.status == 201 and fresh.get("/v1/models/kept").json == created.json
    assert created.json["specification"]["severity"]["above"] == "flat"
    assert fresh.upload("curves", "site,rp1,rp2\na,7,1\n").status == 200
    fresh.fit("kept", **specification).refused(422, "falling_curve")
    assert fresh.request("DELETE", "/v1/datasets/curves").status == 204
    fresh.restart(signal.SIGKILL)
    assert fresh.get("/v1/models/kept").json == created.json | {"stale": True}
    assert [model["stale"] for model in fresh.get("/v1/models").ok()["models"] if model["name"] == "kept"] == [True]
    assert fresh.measure("kept", samples=10_000)["var"] == 5
    fresh.upload("curves", "site,rp1\na,6\n").ok()
    refitted = fresh.fit("kept", **specification)
    assert refitted.status == 200 and refitted.json["version"] != created.json["version"]
    assert fresh.request("DELETE", "/v1/models/kept").status == 204
    fresh.risk("kept").refused(404, "unknown_model")


def test_the_version_ignores_key_order_and_spelt_out_defaults(service):
    severity = exponential("a")
    one = service.fit("one", dependence=INDEPENDENT, severity=severity).ok()
    other = service.fit(
        "other", frequency={"type": "annual"}, severity={"repair": False} | severity, dependence=INDEPENDENT
    ).ok()
    assert one["version"] == other["version"]


def test_lists_are_paged(fresh):
    names, target = [], "/v1/datasets?limit=3"
    for name in "cab":
        fresh.upload(name, "x\n1\n").ok()
    while target:
        page = fresh.get(target).ok()
        names += [entry["name"] for entry in page["datasets"]]
        target = page["next"]
    assert names == sorted(names) and len(names) == page["total"] and names[0] == "a"


def test_examples_never_replace_a_users_model(fresh):
    fresh.fit("demo-rivers", dependence=INDEPENDENT, severity=exponential("a")).ok()
    fresh.restart()
    assert fresh.measure("demo-rivers", samples=20_000)["mean"] == approx(1, rel=0.05)


def test_the_cache_stays_within_its_limit(tmp_path):
    with Service(tmp_path, "--examples", "--cache-mb", 1) as own:
        query = {"samples": 20_000, "year": 2085}
        first = own.risk("europe-flood", **query)
        for seed in range(2, 6):
            own.risk("europe-flood", seed=seed, **query).ok()
        assert own.risk("europe-flood", seed=5, **query).hit
        again = own.risk("europe-flood", **query)
        assert not again.hit and again.body == first.body
    with sqlite3.connect(tmp_path / "test.db") as database:
        assert 0 < database.execute("SELECT total(length(buckets)) FROM histograms").fetchone()[0] <= 2**20


def serve(*flags, **env):
    return subprocess.run([BINARY, "serve", *map(str, flags)], capture_output=True, text=True, env=env, timeout=60)


@pytest.mark.parametrize(
    "flags, env, status, words",
    [
        (["--prot", "1"], {}, 2, "did you mean 'port'"),
        (["--threads=0"], {}, 2, "from 1 to 1024"),
        (["--port"], {}, 2, "needs a value"),
        ([], {"TAILWATER_CACHE_MB": "x"}, 2, "TAILWATER_CACHE_MB is 'x'"),
        ([], {"TAILWATER_SIMD": "neon"}, 1, "TAILWATER_SIMD is 'neon'"),
    ],
)
def test_bad_settings_stop_the_start(tmp_path, flags, env, status, words):
    result = serve("--db", tmp_path / "db", "--port", 0, *flags, **env)
    assert result.returncode == status and words in result.stderr


def test_a_port_or_database_in_use_is_refused(fresh, tmp_path):
    assert "already in use" in serve("--db", tmp_path / "other.db", "--port", fresh.port).stderr
    assert "another Tailwater" in serve("--db", tmp_path / "test.db", "--port", 0).stderr


@pytest.mark.parametrize(
    "pragma, words", [("user_version = 999", "newer release"), ("application_id = 1", "not a Tail")]
)
def test_a_newer_or_foreign_database_is_refused_untouched(tmp_path, pragma, words):
    Service(tmp_path).stop()
    database = sqlite3.connect(tmp_path / "test.db")
    database.execute(f"PRAGMA {pragma}")
    database.close()
    before = (tmp_path / "test.db").read_bytes()
    assert words in serve("--db", tmp_path / "test.db", "--port", 0).stderr
    assert (tmp_path / "test.db").read_bytes() == before


def test_the_log_is_json_whatever_was_asked(fresh):
    fresh.get("/v1/models/%22%0A%ff").refused(404, "unknown_model")
    fresh.stop()
    assert [json.loads(line)["status"] for line in fresh.log().splitlines() if "%22" in line] == [404]
