"""How often the intervals of `uncertainty` hold the true figures of a put. The records are made up."""

import numpy as np

from harness import Service
from known_contracts import covered

SEEDS = 200


def measure(folder):
    print("| seasons | trend a year | premium | VaR | ES | warned |\n" + "|---" * 6 + "|")
    with Service(folder, checked=False) as service:
        for slope in 0, 2:
            for seasons in 30, 60, 80, 150:
                *shares, warned = np.mean([covered(service, seed, seasons, slope) for seed in range(SEEDS)], axis=0)
                cells = " | ".join(f"{share:.1%}" for share in shares)
                print(f"| {seasons} | {slope} | {cells} | {warned:.0%} |", flush=True)
                assert warned == 1 or all(0.9 <= share <= 0.99 for share in shares)
