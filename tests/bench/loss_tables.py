"""Event and year loss tables: speed beside NumPy, growth with their rows, and the bounds on VaR."""

import gzip
import io
import time

import numpy as np

from harness import SHARED, read_rows
from service_sections import seconds, start

YEARS = 1_000_000
LEVELS = [0.9, 0.95, 0.99, 0.995, 0.999]


def by_numpy(rates, losses, seed):
    """The time for the mean, and VaR and ES at each level; and the mean."""
    started = time.perf_counter()
    random = np.random.default_rng(seed)
    counts = random.poisson(rates.sum(), YEARS)
    events = random.choice(len(rates), counts.sum(), p=rates / rates.sum())
    years = np.bincount(np.repeat(np.arange(YEARS), counts), losses[events], YEARS)
    for var in np.quantile(years, LEVELS):
        years[years >= var].mean()
    return time.perf_counter() - started, years.mean()


def hurricanes(folder):
    text = gzip.decompress((SHARED / "data/elt/UShurricane.csv.gz").read_bytes())
    columns = np.genfromtxt(io.BytesIO(text), delimiter=";", names=True)
    with start(folder, 1) as service:
        service.upload("events", text).ok()
        service.fit("hurricanes", events={"type": "elt", "dataset": "events"}).ok()
        times = []
        for seed in range(7):
            theirs, mean = by_numpy(columns["Rate"], columns["Loss"], seed)
            times.append((seconds(lambda: service.risk("hurricanes", samples=YEARS, seed=seed)), theirs))
            assert abs(service.measure("hurricanes", samples=YEARS, seed=seed)["mean"] / mean - 1) < 0.01
    ours, theirs = np.min(times, axis=0)
    print(
        f"A million years of UShurricane take {1000 * ours:.0f} ms on one thread, and {1000 * theirs:.0f} ms in NumPy: "
        f"{theirs / ours:.1f} times (target 10).\n"
    )


def made_up_elt(rows):
    """Each event hits four of 50 regions."""
    losses = np.random.default_rng(1).integers(1000, 10**7, rows).tolist()
    lines = (f"{i // 4},{40 / rows:g},R{i * 7 % 50},{loss},{loss // 2},{loss * 40}\n" for i, loss in enumerate(losses))
    return "event,rate,region,loss,sd,exposure\n" + "".join(lines), {"type": "elt"}


def made_up_ylt(rows):
    """Each year has five events, which each hit two of 50 regions."""
    losses = np.random.default_rng(1).integers(1000, 10**6, rows).tolist()
    lines = (f"{i // 10 + 1},{i // 2 % 50_000},R{i * 7 % 50},{loss}\n" for i, loss in enumerate(losses))
    return "year,event,region,loss\n" + "".join(lines), {"type": "ylt", "years": rows // 10}


def growth(folder):
    print("| table | rows | upload | fit | run | peak memory |\n|---|---|---|---|---|---|")
    for label, make, most in ("ELT", made_up_elt, 1_000_000), ("YLT", made_up_ylt, 5_000_000):
        for rows in most // 10, most:
            text, events = make(rows)
            with start(folder / f"{label}{rows}") as service:
                patient = {"Prefer": "wait=600"}
                times = (
                    seconds(lambda: service.upload("table", text)),
                    seconds(lambda: service.fit("model", headers=patient, events=events | {"dataset": "table"})),
                    seconds(lambda: service.risk("model", headers=patient, region="total")),
                )
                cells = " | ".join(f"{spent:.2f} s" for spent in times)
                print(f"| {label} | {rows:,} | {cells} | {service.memory() / 2**20:.0f} MB |", flush=True)


def measure(folder):
    hurricanes(folder / "hurricanes")
    growth(folder)


def bounds(folder):
    print("| margins | level | best VaR | its error | worst VaR | its error |\n|---|---|---|---|---|---|")
    reference = read_rows(SHARED / "reference/var_bounds_pareto.csv")
    with start(folder) as service:
        for count in 8, 56:
            margins = [{"site": f"s{i}", "shape": 0.5, "scale": 0.5} for i in range(count)]
            severity = {"type": "parametric", "family": "gpd", "rows": margins}
            service.fit("pareto", dependence={"type": "independent"}, severity=severity).ok()
            rows = [row for row in reference if int(row["d"]) == count]
            request = {"region": "total", "levels": [float(row["level"]) for row in rows], "samples": 20_000_000}
            reply = service.request(
                "POST", "/v1/models/pareto/risk", request | {"bounds": True}, {"Prefer": "wait=600"}
            )
            for row, found in zip(rows, reply.ok()["results"][0]["measures"]):
                pairs = [(found[f"var_{side}"], float(row[f"{side}_var"])) for side in ("best", "worst")]
                cells = " | ".join(f"{ours:.4g} | {ours / exact - 1:+.2%}" for ours, exact in pairs)
                print(f"| {count} | {found['level']} | {cells} |", flush=True)
