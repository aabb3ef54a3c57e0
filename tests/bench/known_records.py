"""How well a fit to a record gives back the model that made it. The records are made up."""

import numpy as np

from harness import Service
from made_up import as_rows, lognormal_events

SEEDS = 20
DEPENDENCES = "vine", "hubs", "gaussian"


def errors_of(service, sites, correlation, years):
    random = np.random.default_rng(1)
    sizes = np.concatenate([lognormal_events(random, 100_000, sites, correlation).sum(axis=1) for _ in range(30)])
    truth = np.quantile(sizes, 1 + np.log(0.99) / 10)
    for seed in range(SEEDS):
        rows = as_rows(random, lognormal_events(random, 10 * years, sites, correlation), years)
        ask = {"region": "total", "basis": "occurrence", "return_periods": 100, "samples": 20_000, "seed": seed}
        found = []
        for kind in DEPENDENCES:
            service.fit("known", severity={"type": "parametric", "rows": rows}, dependence={"type": kind}).ok()
            found.append(service.measure("known", **ask)["var"] / truth - 1)
        yield found


def measure(folder):
    print(f"| sites | years | correlation | {' | '.join(DEPENDENCES)} |\n" + "|---" * (3 + len(DEPENDENCES)) + "|")
    with Service(folder, checked=False) as service:
        for sites, years in (5, 100), (5, 250), (50, 60):
            for correlation in 0, 0.5, 0.8:
                errors = np.array(list(errors_of(service, sites, correlation, years)))
                cells = [f"{np.median(abs(column)):.1%} ({np.median(column):+.1%})" for column in errors.T]
                print(f"| {sites} | {years} | {correlation} | {' | '.join(cells)} |", flush=True)
