"""How far single precision moves the VaR. Each seed has its own made-up model; they take turns in having light and
heavy tails, and moderate and the strongest dependence."""

import functools

import numpy as np

from harness import Service
from precisions import HEAVY, LIGHT, PAIRS, SERVED, hubs, largest_shift_of_ranked_years, shifts, vine

PLAIN = {"samples": 100_000, "return_periods": [10, 100, 200, 1000, 10_000]}
FAR = {"samples": 10_000_000, "return_periods": [200, 10_000, 100_000, 1_000_000]}
ROWS = [
    *((f"vines of {family} pairs", functools.partial(vine, [family]), 200, PLAIN) for family in SERVED),
    ("vines of all families", functools.partial(vine, list(PAIRS)), 200, PLAIN),
    ("nested hubs", hubs, 200, PLAIN),
    ("vines by importance", functools.partial(vine, SERVED), 200, PLAIN | {"sampling": "importance"}),
    ("vines, to a million years", functools.partial(vine, SERVED), 8, FAR),
]


def measure(folder):
    print("| models | VaRs | median shift | largest within 0.01% | beyond it |\n|---|---|---|---|---|")
    with Service(folder, "--cache-mb", 0, "--threads", 1, checked=False) as service:
        for row, (label, dependence, seeds, query) in enumerate(ROWS):
            found = []
            for seed in range(1000 * row, 1000 * row + seeds):
                made = dependence(np.random.default_rng(seed), strong=seed // 2 % 2)
                service.fit("both", dependence=made, severity=(LIGHT, HEAVY)[seed % 2]).ok()
                moved, used = shifts(service, "both", seed=seed, **query)
                found += list(moved) if used == "single" else []
                # A year that crosses the edge of a bucket may move a VaR by that bucket, but no quantile moves.
                assert moved.max() < 1e-3, (label, seed)
                if moved.max() > 1e-4 and query is PLAIN:
                    ranked = largest_shift_of_ranked_years(service, "both", seed=seed, samples=query["samples"])
                    assert ranked < 1e-4, (label, seed)
            within = [shift for shift in found if shift <= 1e-4]
            beyond = ", ".join(f"{shift:.3%}" for shift in found if shift > 1e-4)
            print(f"| {label} | {len(found):,} | {np.median(found):.0e} | {max(within):.0e} | {beyond} |", flush=True)
