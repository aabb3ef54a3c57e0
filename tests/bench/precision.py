"""How far single precision moves the VaR. Each seed has its own made-up model; they take turns in having light and
heavy tails, and moderate and the strongest dependence."""

import functools
import json

import numpy as np

from harness import SHARED, Service
from known_truths import lognormal
from precisions import HEAVY, LIGHT, PAIRS, SERVED, hubs, largest_shift_of_ranked_years, shifts, vine

PLAIN = {"samples": 100_000, "return_periods": [10, 100, 200, 1000, 10_000]}
FAR = {"samples": 10_000_000, "return_periods": [200, 10_000, 100_000, 1_000_000]}
ROWS = [
    *((f"vines of {family} pairs", functools.partial(vine, [family]), 200, PLAIN) for family in SERVED),
    ("vines of all families", functools.partial(vine, list(PAIRS)), 200, PLAIN),
    ("nested hubs", hubs, 200, PLAIN),
    ("vines by importance", functools.partial(vine, SERVED), 200, PLAIN | {"sampling": "importance"}),
    ("vines, to a million years, from 10 million samples", functools.partial(vine, SERVED), 8, FAR),
]


def print_row(service, label, trials, query):
    """Each trial fits the model, and gives a seed."""
    found = []
    for seed in trials:
        moved, answer = shifts(service, "both", seed=seed, **query)
        found += list(moved.flat) if answer["precision"] == "single" else []
        # A year that crosses the edge of a bucket may move a VaR by that bucket, but the years themselves stay.
        assert moved.max() < 1e-3, (label, seed)
        for result, own in zip(answer["results"], moved):
            if own.max() > 1e-4 and "sampling" not in query:
                same = {key: query[key] for key in ("by", "samples") if key in query}
                ranked = largest_shift_of_ranked_years(service, "both", result["region"], seed=seed, **same)
                assert ranked < 1e-4, (label, seed, ranked)
    beyond = ", ".join(f"{shift:.4%}" for shift in found if shift > 1e-4)
    print(f"| {label} | {len(found):,} | {np.median(found):.0e} | {beyond or 'none'} |", flush=True)


def fitted(service, dependence, seeds):
    for seed in seeds:
        made = dependence(np.random.default_rng(seed), strong=seed // 2 % 2)
        service.fit("both", dependence=made, severity=(LIGHT, HEAVY)[seed % 2]).ok()
        yield seed


def measure(folder):
    print("| models | VaRs | median shift | shifts over 0.01% |\n|---|---|---|---|")
    with Service(folder, "--cache-mb", 0, "--threads", 1, checked=False) as service:
        for row, (label, dependence, seeds, query) in enumerate(ROWS):
            trials = fitted(service, dependence, range(1000 * row, 1000 * row + seeds))
            print_row(service, label, trials, query | {"region": "total"})
        deep = {"type": "vine", "model": json.loads((SHARED / "reference/bench_d89.json").read_text())}
        service.fit("both", dependence=deep, severity=lognormal(2, 89)).ok()
        print_row(service, "the benchmark's 89 sites in 12 trees, by site", range(10), PLAIN | {"by": "site"})
