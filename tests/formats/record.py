"""Writes the fixture of the current database format: PYTHONPATH=tests/api python3 tests/formats/record.py

NNNN.sql is the database, NNNN.keys its key file, and NNNN.json what it must answer. The data are made up, and the
key opens nothing else. The fixture of a released format never changes.
"""

import json
import math
import shutil
import sqlite3
import sys
import tempfile
from pathlib import Path

from harness import Service
from test_access import new_key
from test_service import ASYNC, INDEPENDENT

CURVES = {"type": "curves", "dataset": "curves"}
RISK = "risk?samples=200000&levels=0.9&region=total&year=2050"


def fill(service):
    """Returns the replies to expect."""
    flows = [[i * 7 % 40 + 9 * math.sin(k * i) for k in (1, 3, 5)] for i in range(40)]
    service.upload("flows", "a,b,c\n" + "".join("%.2f,%.2f,%.2f\n" % tuple(row) for row in flows)).ok()
    service.upload("sites", "site;region\na;AT/Tyrol\nb;AT\nc;Zürich\n".encode("cp1252")).ok()
    rows = [f"{site},{year},1,{year - 2000}\n" for site in "abc" for year in (2030, 2050)]
    service.upload("curves", "site,year,rp2,rp100\n" + "".join(rows)).ok()
    service.fit("stale", dependence=INDEPENDENT, severity=CURVES).ok()
    service.upload("curves", "site,year,rp2,rp100\n" + "".join(rows).replace(",1,", ",2,")).ok()
    vine = {"type": "vine", "dataset": "flows"}
    service.fit("vine", unit="EUR", sites={"dataset": "sites"}, dependence=vine, severity=CURVES).ok()
    service.fit("failed", dependence=INDEPENDENT, severity={"type": "curves", "dataset": "sites"})
    service.risk("vine", samples=100, levels=0.5, region="total", year=2030).ok()  # one small cached result
    targets = ["/v1/datasets", "/v1/models/vine", "/v1/models/stale", "/v1/models/vine/dependence?format=vinecopulib"]
    targets += [f"/v1/datasets/{name}" for name in ("flows", "sites", "curves")]
    targets += [job["result"] for job in service.get("/v1/jobs").ok()["jobs"]]
    replies = {target: service.get(target).json for target in targets}
    for target in (f"/v1/datasets/{name}?format=csv" for name in ("flows", "sites", "curves")):
        replies[target] = service.get(target).body.decode()
    return replies


def simulated(reply):
    (result,) = reply.ok()["results"]
    return {
        "results": [{"mean": {"about": result["mean"]}, "measures": [{"es": {"about": result["measures"][0]["es"]}}]}]
    }


def leave_a_job_unfinished(service):
    blockers = [service.risk("vine", samples=10**9, seed=seed, headers=ASYNC).json["id"] for seed in range(4)]
    job = service.get(f"/v1/models/vine/{RISK}&seed=2", headers=ASYNC).json["id"]
    service.stop()
    with sqlite3.connect(service.folder / "test.db") as database:
        database.execute("DELETE FROM jobs WHERE id IN (?, ?, ?, ?)", blockers)
    return job


def main():
    with tempfile.TemporaryDirectory() as name, Service(name) as service:
        folder = Path(name)
        replies = fill(service)
        job = leave_a_job_unfinished(service)
        database = sqlite3.connect(folder / "test.db")
        pragmas = {
            name: database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")
        }
        lines = [f"PRAGMA {name} = {value};" for name, value in pragmas.items()] + list(database.iterdump())
        database.close()
        service.start()
        for target in f"/v1/models/vine/{RISK}", f"/v1/models/stale/{RISK}":
            replies[target] = simulated(service.get(target))
        service.wait_for(job, lambda state: state["finished"])
        replies[f"/v1/jobs/{job}/result"] = simulated(service.get(f"/v1/jobs/{job}/result"))
        fixture = Path(__file__).with_name(f"{pragmas['user_version']:04d}")
        if fixture.with_suffix(".sql").exists():
            sys.exit(f"{fixture}.sql exists already")
        key = new_key(folder, "fixture")["Authorization"].split()[1]
        shutil.copyfile(folder / "test.db.keys", fixture.with_suffix(".keys"))
        fixture.with_suffix(".sql").write_text("\n".join(lines) + "\n")
        entries = ",\n".join(f"{json.dumps(target)}: {json.dumps(reply)}" for target, reply in replies.items())
        fixture.with_suffix(".json").write_text(f'{{"key": "{key}", "replies": {{\n{entries}\n}}}}\n')


if __name__ == "__main__":
    main()
