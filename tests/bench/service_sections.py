"""The parts of the benchmark that go through HTTP. Each starts its own service on loopback."""

import gzip
import json
import os
import re
import subprocess
import time
from pathlib import Path

import numpy as np
from scipy import stats

from cluster import Cluster
from harness import SHARED, Service, read_rows, table

REFERENCE = SHARED / "reference"
DANUBE = SHARED / "data/danube"
TOTAL = {"region": "total", "year": 2085, "scenario": "high", "levels": 0.995}


def start(folder, threads=2):
    return Service(folder, "--threads", threads, checked=False)


def seconds(call):
    started = time.perf_counter()
    call().ok()
    return time.perf_counter() - started


def add_danube(service):
    service.upload("sites", DANUBE / "sites.csv").ok()
    service.upload("curves", DANUBE / "loss_curves_made_up.csv").ok()
    service.fit(
        "danube",
        sites={"dataset": "sites"},
        severity={"type": "curves", "dataset": "curves"},
        dependence={"type": "vine", "model": json.loads((REFERENCE / "danube_monthly_trunc5.json").read_text())},
    ).ok()


def threads(folder):
    with start(folder / "1", 1) as one, start(folder / "2", 2) as two:
        add_danube(one)
        add_danube(two)
        times = np.array(
            [
                [seconds(lambda: service.risk("danube", samples=2_000_000, seed=seed)) for service in (one, two)]
                for seed in range(10)
            ]
        ).min(axis=0)
    print(
        f"Two million Danube years, all 45 results: {times[0]:.2f} s on one thread, {times[1]:.2f} s on two: "
        f"{times[0] / times[1]:.2f} times (target 1.8)."
    )


def importance(folder):
    with start(folder) as service:
        add_danube(service)
        truth = service.measure("danube", samples=50_000_000, seed=1000, **TOTAL)
        print(
            f"50 million plain years give VaR {truth['var']:.5g} ({truth['var_ci'][0]:.5g} to "
            f"{truth['var_ci'][1]:.5g})."
        )
        truth = service.measure("danube", samples=20_000_000, seed=1000, sampling="importance", **TOTAL)["var"]
        print(f"20 million by importance give {truth:.5g}, taken as the truth.\n")
        print(
            "| sampling | mean error | standard deviation | intervals that cover | time | to 1% |\n" + "|---" * 6 + "|"
        )
        variances = []
        for sampling in "plain", "importance":
            started = time.perf_counter()
            found = [
                service.measure("danube", samples=200_000, seed=seed, sampling=sampling, **TOTAL) for seed in range(50)
            ]
            spent = (time.perf_counter() - started) / 50
            errors = np.array([item["var"] / truth - 1 for item in found])
            covered = sum(item["var_ci"][0] <= truth <= item["var_ci"][1] for item in found)
            narrow = seconds(lambda: service.risk("danube", tolerance=0.01, seed=99, sampling=sampling, **TOTAL))
            variances.append(errors.var(ddof=1))
            print(
                f"| {sampling} | {errors.mean():.3%} ± {stats.sem(errors):.3%} | {errors.std(ddof=1):.2%} | "
                f"{covered} of 50 | {1000 * spent:.0f} ms | {1000 * narrow:.0f} ms |"
            )
        print(f"\nThe variance is {variances[0] / variances[1]:.0f} times lower (target 20).")


def wrk(url, connections):
    output = subprocess.run(
        ["wrk", "-t1", f"-c{connections}", "-d4s", "--latency", url], capture_output=True, text=True, check=True
    ).stdout
    assert "Non-2xx" not in output and "Socket errors" not in output, output
    return float(re.search(r"Requests/sec:\s*(\S+)", output)[1]), re.search(r"99%\s*(\S+)", output)[1]


def http(folder):
    with start(folder) as service:
        add_danube(service)
        query = "/v1/models/danube/risk?region=total&year=2085&scenario=high"
        service.get(query).ok()
        probe, cached = wrk(service.url + "/healthz", 16), wrk(service.url + query, 16)
        print(
            f"/healthz: {probe[0]:,.0f} a second. A cached risk query: {cached[0]:,.0f}, which is "
            f"{cached[0] / probe[0]:.2f} of that (target 0.5)."
        )
        job = service.risk("danube", samples=10**9, headers={"Prefer": "respond-async"}).json["id"]
        busy = wrk(service.url + query, 1)
        fresh = [seconds(lambda: service.get(f"{query}&return_periods={period}")) for period in range(101, 301)]
        assert service.get(f"/v1/jobs/{job}").ok()["state"] == "running"
        print(
            f"While both cores simulate, 99% of cached queries are answered within {busy[1]}, and of new levels of a "
            f"cached result within {1000 * np.quantile(fresh, 0.99):.1f} ms."
        )


def made_up_curves(sites, areas, regions=None):
    random = np.random.default_rng(1)
    periods = [2, 5, 10, 20, 50, 100, 250, 500, 750, 1000, 2500, 5000, 7500, 10000]
    rows = []
    for area in range(areas):
        site = area if area < 0.9 * len(sites) else random.integers(int(0.9 * len(sites)))
        size, protection = random.lognormal(17, 1), random.choice([0, 10, 20, 50, 100, 250])
        rows += [
            {"site": sites[site], "area": area, "year": year, "protection": int(protection)}
            | ({"region": regions[site]} if regions else {})
            | {f"rp{period}": round(growth * size * np.log(period / 2) ** 1.3) for period in periods}
            for year, growth in ((2020, 1), (2085, 1.2))
        ]
    return {"type": "curves", "rows": rows}


def thesis_parts(service, by_cluster=True):
    """Uploads the flows, and gives the parts of a model of the flood thesis's size."""
    data = gzip.decompress((REFERENCE / "bench_d776_n264.csv.gz").read_bytes())
    sites = data.decode().split("\n")[0].strip().split(",")[1:]
    service.upload("flows", data).ok()
    clusters = service.analyse("clusters", dataset="flows", clusters=16).ok()["clusters"]
    cluster_of = {site: f"cluster {entry['cluster']}" for entry in clusters for site in entry["sites"]}
    return {
        "severity": made_up_curves(sites, 914, [cluster_of[site] for site in sites] if by_cluster else None),
        "dependence": {"type": "vine", "dataset": "flows", "clusters": 16, "truncation": "dag"},
    }


def thesis(folder):
    print("| results | fit | simulate | peak memory |\n|---|---|---|---|")
    for by_cluster in True, False:
        with start(folder / str(by_cluster)) as service:
            parts = thesis_parts(service, by_cluster)
            fit = seconds(lambda: service.fit("europe", **parts))
            simulation = seconds(lambda: service.risk("europe", samples=4_000_000))
            model = service.get("/v1/models/europe").ok()
            print(
                f"| {len(model['regions'])} regions in 2 years, {model['fit']['dependence']['parameters']} dependent "
                "pairs "
                f"| {fit:.1f} s | {simulation:.0f} s | {service.memory() / 2**20:.0f} MB |",
                flush=True,
            )


def scaling(folder):
    print("| sites | samples | time | peak memory |\n|---|---|---|---|")
    for count, samples in (100, 1_000_000), (100, 10_000_000), (1000, 1_000_000):
        sites = [f"s{i}" for i in range(count)]
        random = np.random.default_rng(1)
        flows = [random.gumbel(size=100)]
        for _ in sites[1:]:
            flows.append(np.maximum(flows[-1], random.gumbel(size=100) - 1))
            flows[-1] += random.normal(size=100) * 0.2 - flows[-1].mean()
        with start(folder / f"{count}-{samples}") as service:
            service.fit(
                "chain",
                severity=made_up_curves(sites, count),
                dependence={
                    "type": "vine",
                    "rows": table(**dict(zip(sites, flows))),
                    "truncation": 1,
                    "families": ["gumbel"],
                },
            ).ok()
            service.restart()  # so that the peak is the simulation's, and not the fit's
            spent = seconds(lambda: service.risk("chain", region="total", samples=samples))
            print(f"| {count} | {samples:,} | {spent:.2f} s | {service.memory() / 2**20:.1f} MB |", flush=True)


def claims(folder):
    rows = read_rows(SHARED / "data/texas/claims.csv")
    times = []
    with start(folder) as service:
        for copies in 1, 10:  # each copy has storm days of its own: the calendar repeats after 400 years
            service.upload(
                "claims",
                [
                    row | {"date": f"{int(row['date'][:4]) + 400 * copy}{row['date'][4:]}"}
                    for copy in range(copies)
                    for row in rows
                ],
            ).ok()
            severity = {
                "type": "regression",
                "dataset": "claims",
                "covariates": ["population_density"],
                "surface": {"centres": 4, "shape": 0.26},
            }
            times.append(
                min(
                    seconds(
                        lambda: service.fit(
                            f"claims-{run}", severity=severity, dependence={"type": "factor", "factors": 2}
                        )
                    )
                    for run in range(3)
                )
            )
    print(
        f"{len(rows):,} claims take {times[0]:.2f} s, and ten times as many take {times[1] / times[0]:.1f} "
        "times as long (target: about 10)."
    )


def workers(folder):
    def timed(service, **query):
        return seconds(lambda: service.risk("danube", **TOTAL | query))

    with Cluster(folder) as cluster, start(folder / "local") as local:
        with Service(folder / "shared", "--threads", 1, "--nats", cluster.url, checked=False) as shared:
            for service in local, shared:
                add_danube(service)
            cluster.add_workers(2)
            samples = min(int(60 / timed(local, samples=10_000_000) * 10_000_000), 10**9)
            here, there = timed(local, samples=samples), timed(shared, samples=samples)
            print(
                f"{samples:,} years take {here:.0f} s on two local threads. Two workers of one thread reach "
                f"{here / there:.0%} of that throughput (target: 85%)."
            )
            cluster.stop_worker()
            rows = table(a=np.arange(20))  # refits of almost no work, so that what is left is the cost of a shard
            shared.fit(
                "tiny",
                dependence={"type": "independent"},
                severity={"type": "parametric", "family": "normal", "rows": rows},
            ).ok()
            request = {
                "levels": 0.5,
                "samples": 100,
                "region": "total",
                "uncertainty": {"replicates": 2000, "samples": 100},
            }
            before = cpu_seconds(shared.process)
            taken = seconds(lambda: shared.request("POST", "/v1/models/tiny/risk", request))
            print(
                f"\nAn empty shard takes {taken / 2:.2f} ms from end to end, and "
                f"{(cpu_seconds(shared.process) - before) / 2:.2f} ms of the service's processor."
            )
            before, told = cpu_seconds(shared.process), len(cluster.shards_done())
            shared.risk("danube", samples=8_000_000).ok()
            cells, shards = (
                len(shared.risk("danube", samples=8_000_000).ok()["results"]),
                len(cluster.shards_done()) - told,
            )
            print(
                f"A shard of {cells} results takes "
                f"{1e3 * (cpu_seconds(shared.process) - before) / shards / cells:.2f} ms "
                "of the service's processor for each result."
            )


def cpu_seconds(process):
    return sum(map(int, Path(f"/proc/{process.pid}/stat").read_text().split()[13:15])) / os.sysconf("SC_CLK_TCK")


SECTIONS = {section.__name__: section for section in (threads, importance, http, scaling, thesis, claims, workers)}
