"""Nothing acknowledged is lost: to a crash or a full disk. The data here are made up."""

import concurrent.futures
import contextlib
import http.client
import itertools
import json
import os
import random
import resource
import shutil
import signal
import sqlite3
import subprocess
import threading
import time
from pathlib import Path

import pytest

from harness import ROOT, Service, exponential
from test_access import command, new_key
from test_operation import eventually, log_lines
from test_service import ASYNC, INDEPENDENT, start_long_job

ROUNDS = int(os.environ.get("TAILWATER_KILL_ROUNDS", 8))


def query(path, sql):
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        return database.execute(sql).fetchall()


def assert_intact(path):
    assert query(path, "PRAGMA integrity_check") == [("ok",)] and query(path, "PRAGMA foreign_key_check") == []


def numbered_table(number, rows=2000):
    return "a,b\n" + "".join(f"{number},{row}\n" for row in range(rows))


def exported(service, name, **options):
    return service.get(f"/v1/datasets/{name}", format="csv", **options).body.decode()


class Ledger:
    """Clients that work until the service dies, and note what it acknowledged."""

    def __init__(self, service):
        self.service = service
        self.numbers = itertools.count(1)
        self.tables, self.doubtful = {}, {}  # by name: the last number acknowledged, and one in flight
        self.fits, self.simulations = {}, {}  # by job
        self.counts = {"uploads": 0, "fits": 0, "simulations": 0}
        self.specification = json.loads((ROOT / "examples/demo-rivers/model.json").read_text())
        self.specification["dependence"] |= {"families": ["gumbel", "frank"]}
        self.fit = service.fit("reference", **self.specification).ok()["fit"]

    def upload(self):
        number = next(self.numbers)
        name = f"t{number % 10}"
        self.doubtful[name] = number
        self.service.upload(name, numbered_table(number)).ok()
        self.tables[name] = self.doubtful.pop(name)
        self.counts["uploads"] += 1

    def follow(self, reply, jobs, subject):
        assert reply.status == 202, reply.body
        jobs[reply.json["id"]] = subject
        self.service.wait_for(reply.json["id"], lambda state: state["finished"])

    def start_fit(self):
        name = f"m{next(self.numbers)}"
        self.follow(self.service.fit(name, ASYNC, **self.specification), self.fits, name)

    def start_simulation(self):
        asked = {"samples": 50_000, "region": "total", "seed": next(self.numbers)}
        self.follow(self.service.risk("reference", headers=ASYNC, **asked), self.simulations, asked)

    def work(self, action):
        with contextlib.suppress(OSError, http.client.HTTPException):
            for _ in range(1000):
                action()

    def result(self, job):
        assert self.service.wait_for(job, lambda state: state["finished"])["state"] == "done"
        return self.service.get(f"/v1/jobs/{job}/result").ok()

    def audit(self):
        for name, number in self.doubtful.items():  # it may have been stored or not, but never in part
            if exported(self.service, name) == numbered_table(number):
                self.tables[name] = number
        for name, number in self.tables.items():
            assert exported(self.service, name) == numbered_table(number)
        for job, name in self.fits.items():
            assert self.result(job)["fit"] == self.service.get(f"/v1/models/{name}").ok()["fit"] == self.fit
        for job, asked in self.simulations.items():
            assert self.result(job) == self.service.risk("reference", **asked).ok()
        self.counts["fits"] += len(self.fits)
        self.counts["simulations"] += len(self.simulations)
        self.doubtful, self.fits, self.simulations = {}, {}, {}


def test_kill_9_loses_nothing_acknowledged(tmp_path):
    """With no cache, so that each job's result is compared with a fresh simulation."""
    delays = random.Random(1)
    with Service(tmp_path, "--examples", "--cache-mb", 0, checked=False) as own:
        ledger, models = Ledger(own), set()
        for _ in range(ROUNDS):
            with concurrent.futures.ThreadPoolExecutor(3) as pool:
                actions = ledger.upload, ledger.start_fit, ledger.start_simulation
                clients = [pool.submit(ledger.work, action) for action in actions]
                eventually(lambda: ledger.fits and ledger.simulations and ledger.tables)
                time.sleep(delays.uniform(0, 0.15))
                own.stop(signal.SIGKILL)
            for client in clients:
                client.result()
            own.start()
            models |= set(ledger.fits.values())
            ledger.audit()
        again = sum(int(line["message"].split()[1]) for line in log_lines(own, "job") if "job" not in line)
        job = start_long_job(own)  # certain to be unfinished, whatever the timing was above
        own.restart(signal.SIGKILL)
        own.wait_for(job, lambda state: state["progress"] > 0)
    assert_intact(tmp_path / "test.db")
    assert models <= {name for (name,) in query(tmp_path / "test.db", "SELECT name FROM models")}
    print(f"{ROUNDS} kills; acknowledged and found: {ledger.counts}; {again} jobs ran again")


def test_writes_that_fail_change_nothing_and_results_wait_for_room(tmp_path):
    with Service(tmp_path, "--examples", "--threads", 1) as own:
        own.upload("kept", numbered_table(1)).ok()
        job = own.risk("demo-rivers", samples=10**9, headers=ASYNC).json["id"]
        # The service can then add nothing to its write-ahead log, but can still write its much shorter log.
        room = (tmp_path / "test.db-wal").stat().st_size
        resource.prlimit(own.process.pid, resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
        own.upload("kept", numbered_table(2)).refused(503, "disk_full", "nothing was changed")
        own.risk("demo-rivers", seed=2).refused(503, "disk_full")
        own.request("DELETE", f"/v1/jobs/{job}")
        eventually(lambda: "is not stored yet" in own.log())
        assert exported(own, "kept") == numbered_table(1)
        resource.prlimit(own.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        own.wait_for(job, lambda state: state["state"] == "cancelled")
        own.upload("kept", numbered_table(3)).ok()
    assert_intact(tmp_path / "test.db")


def test_a_disk_that_is_really_full(tmp_path):
    """The service gets a small disk of its own, in a mount namespace that ends with it."""
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=24m none "$0" && exec "$@"', disk]
    if subprocess.run([*mount, "true"], capture_output=True).returncode != 0:
        pytest.skip("this user may not make a mount namespace")
    with Service(tmp_path) as own:
        own.command = [*mount, *own.command, "--db", disk / "test.db"]
        own.restart()
        seen = Path(f"/proc/{own.process.pid}/root{disk}")
        own.get("/readyz").ok()
        own.upload("kept", numbered_table(1)).ok()
        (seen / "filler").write_bytes(bytes(shutil.disk_usage(seen).free - 100_000))
        own.get("/readyz").refused(503, "disk_full")
        own.upload("kept", numbered_table(2, 100_000)).refused(503, "disk_full")
        assert exported(own, "kept") == numbered_table(1)
        (seen / "filler").unlink()
        own.get("/readyz").ok()
        own.upload("next", numbered_table(2, 100_000)).ok()
        shutil.copytree(seen, tmp_path / "copy")
    assert_intact(tmp_path / "copy/test.db")
    assert query(tmp_path / "copy/test.db", "SELECT name FROM datasets ORDER BY 1") == [("kept",), ("next",)]


def test_a_backup_made_while_serving_can_be_served(fresh):
    key = new_key(fresh.folder, "writer", "--role", "write", "--rate", "1000000")
    answer = fresh.risk("demo-rivers", samples=10_000, headers=key).body
    acknowledged, done = [], threading.Event()

    def write():
        for number in itertools.takewhile(lambda _: not done.is_set(), range(5000)):
            fresh.upload(f"t{number}", numbered_table(number), headers=key).ok()
            acknowledged.append(number)

    folder = fresh.folder / "copy"
    folder.mkdir()
    with concurrent.futures.ThreadPoolExecutor() as pool:
        writer = pool.submit(write)
        eventually(lambda: len(acknowledged) > 5)
        before = list(acknowledged)
        result = command(fresh.folder, "backup", folder / "test.db")
        done.set()
        writer.result()
    assert result.returncode == 0, result.stderr
    assert "exists already" in command(fresh.folder, "backup", folder / "test.db").stderr
    assert "No such file" in command(folder / "absent", "backup", folder / "other.db").stderr
    assert sorted(file.name for file in folder.iterdir()) == ["test.db", "test.db.keys"]
    assert_intact(folder / "test.db")
    with Service(folder) as restored:
        restored.get("/v1/models").refused(401, "key_missing")
        assert restored.risk("demo-rivers", samples=10_000, headers=key).body == answer
        assert all(exported(restored, f"t{number}", headers=key) == numbered_table(number) for number in before)


def test_jobs_expire_by_when_they_ended(tmp_path):
    def run_a_job(name):
        with Service(tmp_path) as own:
            own.fit(name, dependence=INDEPENDENT, severity=exponential("a")).ok()
        return {subject for (subject,) in query(tmp_path / "test.db", "SELECT subject FROM jobs")}

    run_a_job("old")
    query(tmp_path / "test.db", "UPDATE jobs SET finished = strftime('%Y-%m-%dT%H:%M', 'now', '-8 days')")
    assert run_a_job("long") == {"long"}
    query(
        tmp_path / "test.db",
        """WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1100)
        INSERT INTO jobs (id, kind, subject, state, memory, created, finished)
        SELECT i, 'fit', i, 'done', 0, '', strftime('%Y-%m-%dT%H:%M', 'now', -i || ' minutes') FROM n""",
    )
    assert run_a_job("new") == {"long", "new"} | {str(i) for i in range(1, 1000)}
