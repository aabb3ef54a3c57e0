"""sampling=auto: its time beside the best way of the released binary, and its bias and coverage.

A row of ROWS is a function that adds a model to a service, what to ask of that model, and the target.
"""

import json
import os
import shutil
import time
from collections import Counter
from dataclasses import dataclass, field
from typing import Callable

import numpy as np

import known_tails
from harness import BINARY, ROOT, SHARED, Service, read_rows
from released import RELEASE, build_release
from service_sections import add_danube, made_up_curves, thesis_parts

TOTAL = {"region": "total", "return_periods": 200, "tolerance": 0.01}
HIGH = {"year": 2085, "scenario": "high"}


@dataclass
class Row:
    label: str
    model: str
    add: Callable
    target: str
    request: dict = field(default_factory=dict)  # in place of parts of TOTAL
    seeds: int = 4  # the samples that a tolerance takes differ from seed to seed
    before: tuple = ("plain", "importance")


def add_gauges(service):
    service.upload("hcdn", SHARED / "data/hcdn/annual_max_cfs.csv").ok()
    stations = read_rows(SHARED / "data/hcdn/stations.csv")
    curves = made_up_curves([row["site"] for row in stations], len(stations), [row["huc02"] for row in stations])
    service.fit("hcdn", severity=curves, dependence={"type": "vine", "dataset": "hcdn", "truncation": "mbic"}).ok()


def add_thesis(service):
    service.fit("thesis", **thesis_parts(service)).ok()


def add_austria(service):
    for name in "austria-storm-zones", "austria-storm-sites":
        service.upload(name, ROOT / f"examples/austria-storm/{name}.csv").ok()
    service.fit("austria", **json.loads((ROOT / "examples/austria-storm/model.json").read_text())).ok()


def add_student(service):
    service.fit("student", **known_tails.STUDENT).ok()


ROWS = [
    Row("the Danube in 2085, `high`", "danube", add_danube, "3", HIGH, seeds=40),
    Row("702 HCDN gauges, truncated by `mbic`", "hcdn", add_gauges, "3"),
    Row("the flood thesis's full job", "thesis", add_thesis, "3"),
]


def processor_seconds(service):
    """From the process's clock, which is finer than the ticks in /proc. This is what clock_getcpuclockid gives."""
    return time.clock_gettime(~service.process.pid << 3 | 2)


def timed(service, model, request):
    started = processor_seconds(service)
    reply = service.risk(model, **request).ok()
    spent = processor_seconds(service) - started
    assert "tolerance_not_met" not in str(reply["warnings"]), (model, request)
    return spent, reply


def race(ways, model, request, seeds):
    """The mean time of each (service, sampling), and auto's last reply. The ways take turns. One that is twice as slow
    as another that is not auto drops out, and keeps its mean so far."""
    times, replies = {way: [] for way in ways}, {}
    for seed in range(seeds):
        for way in ways:
            rivals = [np.mean(times[other]) for other in ways if other[1] != "auto" and times[other]]
            if seed == 0 or way[1] == "auto" or np.mean(times[way]) < 2 * min(rivals):
                spent, replies[way[1]] = timed(way[0], model, request | {"sampling": way[1], "seed": seed})
                times[way].append(spent)
    return {way[1]: np.mean(spent) for way, spent in times.items()}, replies["auto"]


def start(folder, binary, simd):
    """On a copy of the fitted model, so that the peak memory is not the fit's."""
    shutil.copytree(folder / "fitted", place := folder / f"{simd}-{binary == BINARY}")
    return Service(place, "--threads", 1, env={"TAILWATER_SIMD": simd}, checked=False, binary=binary)


def measure_row(folder, row, released, simd):
    with start(folder, released, simd) as old, start(folder, BINARY, simd) as new:
        for service in old, new:
            service.risk(row.model, region="total", levels=0.5, samples=20).ok()  # loads the model
        ways = [(old, sampling) for sampling in row.before] + [(new, "auto")]
        times, reply = race(ways, row.model, TOTAL | row.request, row.seeds)
        return min(times[sampling] for sampling in row.before), times["auto"], new.memory(), reply["method"]


def vector_targets(folder):
    with Service(folder / "probe", checked=False) as service:
        targets = ["avx512", "avx2"] if service.get("/healthz").ok()["simd"] == "avx512" else ["avx2"]
    print(f"Times are on {' / '.join(targets)}.\n")
    return targets


def speed(folder):
    released = os.environ.get("TAILWATER_RELEASED") or build_release(folder)
    targets = vector_targets(folder)
    print(f"| work | method | {RELEASE}, ms | `auto`, ms | times | target | peak memory |\n" + "|---" * 7 + "|")
    for row in ROWS:
        (place := folder / row.model).mkdir()
        with Service(place / "fitted", checked=False, binary=released) as service:
            row.add(service)
        before, now, memory, methods = zip(*(measure_row(place, row, released, simd) for simd in targets))
        pairs = [" / ".join(f"{1000 * spent:,.0f}" for spent in times) for times in (before, now)]
        pairs.append(" / ".join(f"{old / new:.1f}" for old, new in zip(before, now)))
        print(
            f"| {row.label} | {methods[0]} | {' | '.join(pairs)} | {row.target} | {max(memory) / 2**20:.0f} MB |",
            flush=True,
        )


def choice(folder):
    """Whether auto chooses well: its time over that of the better of this build's plain and importance."""
    made_up = {
        "100 exponential sites": known_tails.exponentials(100),
        "100 lognormal sites": known_tails.lognormals(1.5, 100, 0),
        "100 exponential storms a year": known_tails.storms(100),
        "20 lognormal sites, Student copula of 3 degrees": (known_tails.STUDENT, None),
    }
    print("| model | method | plain, ms | importance, ms | `auto`, ms | over the better |\n" + "|---" * 6 + "|")
    with Service(folder, "--examples", "--threads", 1, checked=False) as service:
        labels = {model["name"]: f"`{model['name']}`" for model in service.get("/v1/models").ok()["models"]}
        for number, (label, (parts, _)) in enumerate(made_up.items()):
            labels[service.fit(f"made-up-{number}", **parts).ok()["name"]] = label
        for model, label in labels.items():
            steered = service.risk(model, region="total", levels=0.5, samples=20, sampling="importance").status == 200
            ways = [(service, sampling) for sampling in ["plain"] + ["importance"] * steered + ["auto"]]
            times, reply = race(ways, model, TOTAL, 8)
            cells = [f"{1000 * times[way]:,.0f}" if way in times else "" for way in ("plain", "importance", "auto")]
            ratio = times.pop("auto") / min(times.values())
            print(f"| {label} | {reply['method']} | {' | '.join(cells)} | {ratio:.2f} |", flush=True)


def growth(folder):
    print("| model | method | tolerance | samples | peak memory |\n" + "|---" * 5 + "|")
    for number, (label, add, model, request) in enumerate(
        [
            (ROWS[0].label, add_danube, "danube", HIGH),
            ("3 exponential storms a year", lambda service: service.fit("m", **known_tails.storms(3)[0]).ok(), "m", {}),
        ]
    ):
        with Service(folder / str(number), "--threads", 1, checked=False) as service:
            add(service)
            for tolerance in 0.01, 0.003, 0.001:
                _, reply = timed(service, model, TOTAL | request | {"sampling": "auto", "tolerance": tolerance})
                peak = service.memory() / 2**20
                print(f"| {label} | {reply['method']} | {tolerance:.1%} | {reply['samples']:,} | {peak:.0f} MB |")


SEEDS = 200
STUDIES = {
    "3 exponential sites": (known_tails.exponentials, 3),
    "100 exponential sites": (known_tails.exponentials, 100),
    "3 exponential storms a year": (known_tails.storms, 3),
    "30 of them": (known_tails.storms, 30),
    "a lognormal, sdlog 2": (known_tails.one_lognormal, 2),
    "100 independent lognormals, sdlog 1.5": (known_tails.lognormals, 1.5, 100, 0),
    "20 of them, Gaussian copula of 0.1": (known_tails.lognormals, 1.5, 20, 0.1),
    "of 0.6": (known_tails.lognormals, 1.5, 20, 0.6),
}


def report(studies):
    print("| model | method | VaR: bias | covers | ES: bias | covers | mean: bias | covers |\n" + "|---" * 8 + "|")
    failures = []
    for label, outcome, replies in studies:
        methods = ", ".join(name for name, _ in Counter(reply["method"] for reply in replies).most_common())
        cells = [f"{bias:+.2%} ± {error:.2%} | {covered:.1%}" for bias, error, covered in outcome.values()]
        print(f"| {label} | {methods} | {' | '.join(cells).replace('-', '−')} |", flush=True)
        failures += [(label, key) for key, found in outcome.items() if not known_tails.is_sound(*found)]
    assert not failures, failures


def honesty(folder):
    with Service(folder, "--cache-mb", 0, checked=False) as service:
        report(
            (label, *known_tails.study(service, *model(*settings), SEEDS))
            for label, (model, *settings) in STUDIES.items()
        )


def against_a_long_run(service, row, request, samples):
    """The long run stands for the truth, so its own error is added to that of the bias."""
    row.add(service)
    long = service.measure(row.model, **request, sampling="importance", samples=samples, seed=SEEDS)
    truth = {key: long[key] for key in ("var", "es", "mean")}
    outcome, replies = known_tails.study_model(service, row.model, truth, SEEDS, **request)
    for key, (bias, error, covered) in outcome.items():
        outcome[key] = bias, np.hypot(error, np.ptp(long[f"{key}_ci"]) / 3.92 / long[key]), covered
    return row.label, outcome, replies


def honesty_on_long_runs(folder):
    total = {"region": "total", "return_periods": 200}
    student = Row("20 lognormal sites, Student copula of 3 degrees", "student", add_student, "")
    runs = (
        (ROWS[0], total | HIGH, 10_000_000),
        (ROWS[1], total | {"year": 2085}, 6_000_000),
        (student, total, 50_000_000),
    )
    runs += ((Row("`austria-storm`", "austria", add_austria, ""), total, 15_000_000),)
    with Service(folder, "--cache-mb", 0, checked=False) as service:
        report(against_a_long_run(service, *run) for run in runs)


SECTIONS = {
    "estimators": speed,
    "auto_choice": choice,
    "auto_memory": growth,
    "auto_intervals": honesty,
    "auto_long_runs": honesty_on_long_runs,
}
