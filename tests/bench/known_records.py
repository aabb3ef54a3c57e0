"""How well a fit to a record gives back the model that made it. The records are made up."""

import numpy as np

from harness import Service
from made_up import as_rows, lognormal_events

SEEDS = 20
CORRELATIONS = 0, 0.5, 0.8
CASES = [(5, years, ("vine", "hubs", "gaussian")) for years in (100, 250)]
CASES += [(50, years, ("gaussian",)) for years in (60, 250)]


def errors_of(service, sites, years, dependences, correlation):
    random = np.random.default_rng([sites, years, round(10 * correlation)])
    sizes = np.concatenate([lognormal_events(random, 100_000, sites, correlation).sum(axis=1) for _ in range(30)])
    truth = np.quantile(sizes, 1 + np.log(0.99) / 10)
    for seed in range(SEEDS):
        rows = as_rows(random, lognormal_events(random, 10 * years, sites, correlation), years)
        ask = {"region": "total", "basis": "occurrence", "return_periods": 100, "samples": 20_000, "seed": seed}
        found = []
        for kind in dependences:
            service.fit("known", severity={"type": "parametric", "rows": rows}, dependence={"type": kind}).ok()
            found.append(service.measure("known", **ask)["var"] / truth - 1)
        yield found


def measure(folder):
    print(f"| sites | years | dependence | correlation {' | '.join(map(str, CORRELATIONS))} |\n" + "|---" * 6 + "|")
    with Service(folder, checked=False) as service:
        for sites, years, dependences in CASES:
            errors = np.array([list(errors_of(service, sites, years, dependences, rho)) for rho in CORRELATIONS])
            for kind, rows in zip(dependences, errors.transpose(2, 0, 1)):
                cells = [f"{np.median(abs(row)):.1%} ({np.median(row):+.1%})" for row in rows]
                print(f"| {sites} | {years} | `{kind}` | {' | '.join(cells)} |", flush=True)
