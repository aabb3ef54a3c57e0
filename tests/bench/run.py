"""The benchmark: prints the tables of docs/performance.md. Run it with `make bench`, on an idle machine.

BENCH_FLAGS names the sections to run; by default all. TAILWATER_PEER may name a program that times another
library. It is called as `PROGRAM simulate VINE.json DRAWS`, `PROGRAM fit TABLE.csv` or `PROGRAM kendall TABLE.csv`,
and answers as bench.c does. Its fit is of the default families, by AIC, with whatever preselection it makes by default.
"""

import gzip
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from harness import SHARED
import compound
import dashboard
import estimators
import intervals
import known_records
import loss_tables
import precision
import reading
import record_intervals
import released
import service_sections
import sparse_fits

REFERENCE = SHARED / "reference"
PEER = os.environ.get("TAILWATER_PEER")


def timed(command, repeats=3, target=""):
    """The least of several times, and the figure; None if the processor lacks the target."""
    results = []
    for _ in range(repeats):
        run = subprocess.run(
            list(map(str, command)), capture_output=True, text=True, env=os.environ | {"TAILWATER_SIMD": target}
        )
        if "TAILWATER_SIMD" in run.stderr:
            return None
        if run.returncode:
            sys.exit(run.stderr)
        results.append(tuple(map(float, run.stdout.split())))
    return min(results)


def duration(seconds):
    unit, scale = next(pair for pair in (("s", 1), ("ms", 1e3), ("µs", 1e6), ("ns", 1e9)) if seconds * pair[1] >= 1)
    return f"{seconds * scale:.3g} {unit}"


def compare(bench, label, work, draws=None, peer=True, baseline=True, target="", mode="core"):
    """One row: our two targets, then the ratios to the baseline and to the peer."""

    def per_draw(command, share, **options):
        count = draws // share if draws else 1
        result = timed([*command, *work, *([count] if draws else [])], **options)
        return result and (result[0] / count, result[1])

    ours = [per_draw([bench, mode], 1, target=name, repeats=5) for name in ("avx512", "avx2")]
    others = [
        per_draw([bench, "baseline"], 32, repeats=3 if draws else 1) if baseline else None,
        per_draw([PEER], 32) if PEER and peer else None,
    ]
    for other, same_inputs in zip(others, (True, not draws)):
        for own in ours:
            assert not (own and other and same_inputs) or abs(own[1] / other[1] - 1) < (
                5e-3 if work[0] == "fit" else 1e-7
            ), (label, own, other)
    cells = [" / ".join(duration(own[0]) for own in ours if own)]
    cells += [" / ".join(f"{other[0] / own[0]:.0f}" for own in ours if own) if other else "" for other in others]
    print(f"| {label} | {' | '.join(cells)} | {target} |", flush=True)


def core(bench, folder):
    print("| work | time, AVX-512 / AVX2 | times the baseline | times the peer | target |\n|---|---|---|---|---|")
    wide = folder / "d776.csv"
    wide.write_bytes(gzip.decompress((REFERENCE / "bench_d776_n264.csv.gz").read_bytes()))
    for label, stem, mode, target in (
        ("a draw of 89 sites", "bench_d89", "core", 70),
        ("the same without Frank pairs", "bench_d89_no_frank", "core", 15),
        ("a draw of 89 sites, in single precision", "bench_d89", "single", 250),
        ("the same without Frank pairs", "bench_d89_no_frank", "single", 60),
    ):
        compare(bench, label, ["simulate", REFERENCE / f"{stem}.json"], 2**17, target=target, mode=mode)
    compare(bench, "fit the Danube, all trees", ["fit", SHARED / "data/danube/monthly_max_1960_2010.csv"], target=25)
    compare(bench, "Kendall matrix, 776 series of 264", ["kendall", wide], target=50)
    for family in "gaussian clayton gumbel frank joe student bb1 bb6 bb7 bb8".split():
        compare(bench, f"inverse h, {family}", ["kernel", family], 2**23, peer=False, baseline=family[0] not in "sb")
    times = []
    for rows in 100_000, 1_000_000:
        np.savetxt(
            folder / "long.csv",
            np.random.default_rng(1).normal(size=(rows, 3)),
            "%.5f",
            ",",
            header="t,a,b",
            comments="",
        )
        times.append(timed([bench, "core", "kendall", folder / "long.csv"])[0])
    print(f"\nKendall's tau of a million rows takes {times[1] / times[0]:.0f} times as long as that of 100,000.")


def main():
    build, *chosen = sys.argv[1:]
    if not REFERENCE.is_dir():
        sys.exit("The benchmark's inputs are absent; TAILWATER_TEST_DATA names their folder.")
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{model[1] if model else 'Unknown processor'}, {os.cpu_count()} cores; peer: {'yes' if PEER else 'none'}")
    sections = {"core": lambda folder: core(Path(build) / "bench", folder)} | service_sections.SECTIONS
    sections |= {"uncertainty": record_intervals.measure, "sparse_fits": sparse_fits.measure}
    sections |= {"records": known_records.measure, "reading": reading.growth, "released": released.compare}
    sections |= {"intervals": intervals.measure, "loss_tables": loss_tables.measure, "bounds": loss_tables.bounds}
    sections |= {"precision": precision.measure, "dashboard": dashboard.measure}
    sections |= estimators.SECTIONS
    sections |= {"compound": compound.speed, "compound_errors": compound.errors}
    for name in chosen or sections:
        print(f"\n## {name}\n", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            sections[name](Path(folder))


if __name__ == "__main__":
    main()
