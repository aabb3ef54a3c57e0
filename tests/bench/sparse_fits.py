"""Vines of three trees on the Texas losses, in which nearly every value is zero, beside the released binary."""

import os

import numpy as np

from harness import BINARY, SHARED, Service, read_rows
from released import RELEASE, build_release
from service_sections import cpu_seconds

CLAIMS = SHARED / "data/texas/claims.csv"
MODEL = {
    "severity": {"type": "parametric", "dataset": "texas", "columns": {"site": "region"}, "cap": 1e8},
    "frequency": {"type": "negative_binomial"},
}


def by_day(quiet_days):
    """A wide table of the losses, with a column for each county."""
    claims = read_rows(CLAIMS)
    counties, columns = np.unique([row["region"] for row in claims], return_inverse=True)
    dates = np.array([row["date"] for row in claims], "datetime64[D]")
    days = np.arange(dates.min(), dates.max() + 1) if quiet_days else np.unique(dates)
    losses = np.zeros((len(days), len(counties)))
    np.add.at(losses, (np.searchsorted(days, dates), columns), [float(row["loss"]) for row in claims])
    lines = [["date", *counties], *([str(day), *(f"{loss:.10g}" for loss in row)] for day, row in zip(days, losses))]
    return "".join(",".join(line) + "\n" for line in lines)


def timed_fit(folder, binary, target, wide):
    """Processor seconds, peak bytes and the fit, in a fresh service."""
    with Service(folder, "--threads", 1, checked=False, binary=binary, env={"TAILWATER_SIMD": target}) as service:
        service.upload("texas", CLAIMS).ok()
        dependence = {"type": "vine", "truncation": 3}
        if wide:
            service.upload("wide", wide).ok()
            dependence["dataset"] = "wide"
        started = cpu_seconds(service.process)
        fit = service.fit("texas", dependence=dependence, **MODEL).ok()["fit"]["dependence"]
        return cpu_seconds(service.process) - started, service.memory(), fit


def measure(folder):
    with open("/proc/cpuinfo") as file:
        flags = file.read().split()
    targets = [target for target, flag in (("avx512", "avx512dq"), ("avx2", "avx2")) if flag in flags] or ["portable"]
    old = os.environ.get("TAILWATER_RELEASED") or build_release(folder)
    print(f"| observations | rows | time, {' / '.join(targets)} | {RELEASE} | times as fast | peak memory | target |")
    print("|---" * 7 + "|")
    work = [
        ("the claims, as events", None, old, 5),
        ("a table of the days with a loss", by_day(False), old, ""),
        ("a table of every day", by_day(True), None, ""),  # the release is too slow to wait for
    ]
    for number, (label, wide, rival, goal) in enumerate(work):
        now, before = [], []
        for target in targets:
            runs = [timed_fit(folder / f"{number}-{target}-{run}", BINARY, target, wide) for run in range(3)]
            now.append(min(runs, key=lambda run: run[0]))
            if rival:
                before.append(timed_fit(folder / f"{number}-{target}-old", rival, target, wide))
        for (_, _, ours), (_, _, theirs) in zip(now, before if wide else []):
            assert ours["families"] == theirs["families"] and abs(ours["loglik"] / theirs["loglik"] - 1) < 1e-6
        cells = [
            f"{now[0][2]['rows']:,}",
            " / ".join(f"{run[0]:.2f} s" for run in now),
            " / ".join(f"{run[0]:.1f} s" for run in before),
            " / ".join(f"{then[0] / run[0]:.0f}" for run, then in zip(now, before)),
            f"{max(run[1] for run in now) / 1e6:.0f} MB",
        ]
        print(f"| {label} | {' | '.join(cells)} | {goal} |", flush=True)
