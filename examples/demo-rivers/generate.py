"""Writes the made-up tables of the demo-rivers example. No river, gauge or loss here is real."""

import csv
import math
import random
from pathlib import Path
from typing import Iterable, NamedTuple, Sequence


class Gauge(NamedTuple):
    site: str
    region: str
    lat: float
    lon: float
    downstream: str
    protection: int
    loss_100: float


# Upstream gauges come first, so that each flow is known before the one that it feeds.
GAUGES = [
    Gauge("alder-spring", "Highlands/Alder", 47.10, 10.20, "alder-gorge", 10, 40e6),
    Gauge("alder-gorge", "Highlands/Alder", 47.35, 10.55, "alder-bridge", 20, 90e6),
    Gauge("alder-bridge", "Highlands/Alder", 47.62, 10.95, "willow-meadow", 50, 260e6),
    Gauge("birch-lake", "Highlands/Birch", 47.05, 12.10, "birch-mill", 10, 30e6),
    Gauge("birch-mill", "Highlands/Birch", 47.38, 11.95, "birch-town", 25, 120e6),
    Gauge("birch-town", "Highlands/Birch", 47.74, 11.85, "willow-city", 50, 340e6),
    Gauge("willow-moor", "Lowlands/Upper Willow", 48.20, 9.90, "willow-ford", 10, 25e6),
    Gauge("willow-ford", "Lowlands/Upper Willow", 48.12, 10.60, "willow-meadow", 20, 110e6),
    Gauge("willow-meadow", "Lowlands/Upper Willow", 48.08, 11.30, "willow-city", 30, 210e6),
    Gauge("willow-city", "Lowlands/Lower Willow", 48.22, 12.05, "willow-marsh", 100, 950e6),
    Gauge("willow-marsh", "Lowlands/Lower Willow", 48.45, 12.70, "willow-port", 20, 140e6),
    Gauge("willow-port", "Lowlands/Lower Willow", 48.70, 13.30, "", 75, 620e6),
]
GROWTH = {
    (2025, "baseline"): 0.0,
    (2050, "moderate"): 0.10,
    (2085, "moderate"): 0.18,
    (2050, "high"): 0.22,
    (2085, "high"): 0.55,
}
PERIODS = [2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000, 10000]


def month_of_flows(generator: random.Random) -> list[float]:
    """Heavy-tailed rain over the whole basin and over each region makes floods coincide."""
    basin = generator.paretovariate(3)
    regional = {region: generator.paretovariate(3) for region in sorted({gauge.region for gauge in GAUGES})}
    inflow = {gauge.site: 0.0 for gauge in GAUGES} | {"": 0.0}
    flows = []
    for gauge in GAUGES:
        runoff = 20 * (basin + regional[gauge.region]) * generator.lognormvariate(0, 0.3)
        flows.append(round((runoff + inflow[gauge.site]) * generator.lognormvariate(0, 0.12), 1))
        inflow[gauge.downstream] += 0.8 * flows[-1]
    return flows


def curve(gauge: Gauge, growth: float) -> list[int]:
    factor = 1 + growth * (1.3 if gauge.region.startswith("Highlands") else 1)
    return [
        int(round(factor * gauge.loss_100 * (math.log(period / 2) / math.log(50)) ** 1.4, -4)) for period in PERIODS
    ]


def write(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with open(Path(__file__).with_name(f"demo-rivers-{name}.csv"), "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def main() -> None:
    generator = random.Random(1)
    write("sites", Gauge._fields[:5], [gauge[:5] for gauge in GAUGES])
    write(
        "flows",
        ["month", *(gauge.site for gauge in GAUGES)],
        [[f"{year}-{month:02}", *month_of_flows(generator)] for year in range(1985, 2025) for month in range(1, 13)],
    )
    write(
        "curves",
        ["site", "year", "scenario", "protection", *(f"rp{period}" for period in PERIODS)],
        [
            [gauge.site, *case, gauge.protection, *curve(gauge, growth)]
            for gauge in GAUGES
            for case, growth in GROWTH.items()
        ],
    )


if __name__ == "__main__":
    main()
