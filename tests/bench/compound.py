"""The method "compound" of sampling=auto: its speed, and its errors over 200 seeds."""

import gzip
import io
import json
import os
import subprocess
import time

import numpy as np

from estimators import processor_seconds
from harness import BINARY, ROOT, SHARED, Service, read_rows
from known_years import CASES, model, study
from released import TOTAL, build_release

SEEDS = 200
TARGETS = "avx512", "avx2"
PANJER = """
suppressMessages(library(actuar))
events <- read.csv2(commandArgs(TRUE)[1], dec = ".")
started <- proc.time()[[1]]
place <- events$Loss / 2000
node <- floor(place)
shares <- rowsum(c(node + 1 - place, place - node) * events$Rate, c(node, node + 1))
severity <- numeric(max(node) + 2)
severity[as.numeric(rownames(shares)) + 1] <- shares / sum(shares)
year <- aggregateDist("recursive", "poisson", severity, lambda = sum(shares), x.scale = 2000, maxit = 1e6)
var <- quantile(year, 0.995)
cat(proc.time()[[1]] - started, var)
"""


def start(folder, target, binary=BINARY):
    return Service(folder, "--threads", 1, checked=False, binary=binary, env={"TAILWATER_SIMD": target})


def timed(service, name, request):
    started = processor_seconds(service)
    answer = service.request("POST", f"/v1/models/{name}/risk", request).ok()
    return processor_seconds(service) - started, answer


def add_models(service):
    zones = [{"region": f"R{i // 100}", "meanlog": 0, "sdlog": 1.5, "p_zero": 0.99} for i in range(3000)]
    hubs = {"dependence": {"type": "hubs", "nested": True, "tau": 0.5}}
    service.fit("zones", **model("lognormal", zones, 50) | hubs).ok()
    service.fit("gammas", **model("gamma", [{"shape": 2, "scale": 1}] * 20, 100)).ok()
    for name in "austria-storm-zones", "austria-storm-sites":
        service.upload(name, ROOT / f"examples/austria-storm/{name}.csv").ok()
    service.fit("austria", **json.loads((ROOT / "examples/austria-storm/model.json").read_text())).ok()


def scaled(service, name, sampling, samples, tolerance):
    """The time of a short run, scaled by the square of its interval's width. The pilot's is not scaled."""
    request = TOTAL | {"sampling": sampling}
    pilot = timed(service, name, request | {"samples": 2000})[0] if sampling == "importance" else 0
    spent, answer = timed(service, name, request | {"samples": samples})
    each = (spent - pilot) / (samples - 2000 * (pilot > 0))
    measure = answer["results"][0]["measures"][0]
    needed = samples * (np.ptp(measure["var_ci"]) / 2 / measure["var"] / tolerance) ** 2
    return max(pilot - 2000 * each, 0) + needed * each


def before(service, name, tolerance):
    """The released binary's better way. On the zones plain sampling would take hours, and is not tried."""
    if name == "zones":
        return scaled(service, name, "importance", 12_000, tolerance)
    if name == "gammas":
        return min(scaled(service, name, sampling, 60_000, tolerance) for sampling in ("plain", "importance"))
    request = TOTAL | {"sampling": "importance", "tolerance": tolerance}
    steered = np.median([timed(service, name, request | {"seed": seed})[0] for seed in range(5)])
    return min(steered, scaled(service, name, "plain", 400_000, tolerance))


def sampled(folder):
    rows = [("zones", "3,000 zones", 0.01, 1, 20), ("gammas", "20 gamma sites", 0.002, 5, 10)]
    rows += [("austria", "`austria-storm`", 0.01, 5, 3)]
    released = os.environ.get("TAILWATER_RELEASED") or build_release(folder)
    found = {row: [] for row in rows}
    for target in TARGETS:
        with start(folder / f"old-{target}", target, released) as old, start(folder / target, target) as new:
            add_models(old)
            add_models(new)
            for row in rows:
                name, _, tolerance, seeds, _ = row
                request = TOTAL | {"sampling": "auto", "tolerance": tolerance}
                runs = [timed(new, name, request | {"seed": seed}) for seed in range(seeds)]
                assert all(answer["method"] == "compound" and not answer["warnings"] for _, answer in runs)
                found[row].append((before(old, name, tolerance), np.median([spent for spent, _ in runs])))
            memory = new.memory()
    print("| work | to | before, AVX-512 / AVX2 | now | times | target |\n|---|---|---|---|---|---|")
    for (_, label, tolerance, _, goal), pairs in found.items():
        old, new = np.transpose(pairs)
        cells = [" / ".join(f"{value:.3g}" for value in column) for column in (old, new, old / new)]
        print(f"| {label} | {tolerance:.1%} | {cells[0]} s | {cells[1]} s | {cells[2]} | {goal} |")
    print(f"\nThe peak memory is {memory / 2**20:.0f} MB (target 256).\n", flush=True)


def by_numpy(rates, losses, chances, nodes):
    """The time for VaR and ES of the largest event and of the sum; and those four rows."""
    started = time.thread_time()
    order = np.argsort(-losses, kind="stable")
    falling, reached = losses[order], -np.expm1(-np.cumsum(rates[order]))
    at = np.searchsorted(reached, chances, "right")
    excess = np.concatenate([[0], np.cumsum(-np.diff(falling) * reached[:-1])])
    step = 2**26 / nodes
    node, share = np.divmod(losses / step, 1)
    node = node.astype(int)
    event = np.bincount(node, rates * (1 - share), nodes) + np.bincount(node + 1, rates * share, nodes)
    tilt = np.exp(np.arange(nodes) * (-8 / nodes))
    beyond = 1 - np.cumsum(np.fft.irfft(np.exp(np.fft.rfft(event * tilt) - rates.sum())) / tilt)
    var = np.searchsorted(-beyond, -chances)
    es = var * step + ((rates * losses).sum() - step * np.cumsum(beyond)[var - 1]) / chances
    return time.thread_time() - started, [falling[at], falling[at] + excess[at] / chances, var * step, es]


def hurricanes(folder):
    text = gzip.decompress((SHARED / "data/elt/UShurricane.csv.gz").read_bytes())
    events = np.genfromtxt(io.BytesIO(text), delimiter=";", names=True)
    rows = read_rows(SHARED / "reference/elt_ushurricane.csv")
    keys = "return_period", "oep_var", "oep_es", "aep_var", "aep_es"
    periods, *reference = ([float(row[key]) for row in rows] for key in keys)

    def error(table):
        return np.max(np.abs(np.divide(table, reference) - 1))

    print("| UShurricane's table | time | largest error |\n|---|---|---|")
    for target in TARGETS:
        with start(folder / f"hurricanes-{target}", target) as service:
            service.upload("events", text).ok()
            service.fit("elt", events={"type": "elt", "dataset": "events"}).ok()
            times = []
            for seed in range(15):  # which changes nothing but the cache's key
                request = {"sampling": "auto", "return_periods": periods, "seed": seed}
                runs = [timed(service, "elt", request | {"basis": basis}) for basis in ("occurrence", "aggregate")]
                times.append(sum(spent for spent, _ in runs))
            measures = [answer["results"][0]["measures"] for _, answer in runs]
            table = [[measure[key] for measure in own] for own in measures for key in ("var", "es")]
            assert error(table) < 1e-4
            print(f"| two requests, {target} | {1000 * min(times):.1f} ms | {error(table):.4%} |")
    for nodes in 2**15, 2**16, 2**17:
        runs = [by_numpy(events["Rate"].copy(), events["Loss"].copy(), 1 / np.array(periods), nodes) for _ in range(15)]
        print(
            f"| NumPy's FFT, {nodes:,} nodes | {1000 * min(run[0] for run in runs):.1f} ms | {error(runs[0][1]):.4%} |"
        )
    (folder / "events.csv").write_bytes(text)
    (folder / "panjer.R").write_text(PANJER)
    command = ["Rscript", folder / "panjer.R", folder / "events.csv"]
    spent, var = map(float, subprocess.run(command, check=True, capture_output=True).stdout.split())
    assert abs(var / reference[2][periods.index(200)] - 1) < 1e-4
    print(f"| actuar's Panjer recursion, step 2,000, the sum alone | {1000 * spent:.0f} ms | |", flush=True)


def speed(folder):
    sampled(folder)
    hurricanes(folder)


def errors(folder):
    print("| model | mean: bias, covers | VaR | ES |\n|---|---|---|---|")
    failures = []
    with Service(folder, "--threads", 1, checked=False) as service:
        for case in CASES:
            bias, error, covers, told = study(service, case, SEEDS)
            cells = [f"{100 * b:+.3f} ± {e:.3%}, {c:.1%}" for b, e, c in zip(bias, error, covers)]
            print(f"| {case} | {' | '.join(cells)} |", *told, flush=True)
            if np.any(np.abs(bias) > 3.5 * error) or not np.all((covers >= 0.9) & (covers <= 0.99)):
                failures.append(case)
    assert not failures, failures
