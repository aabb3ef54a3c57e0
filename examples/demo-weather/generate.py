"""Writes the made-up tables of the demo-weather example: daily rain in spring at six imaginary stations."""

import csv
import datetime
import math
import random
from pathlib import Path

STATIONS = [
    ("ashby", "North", 53.9, -1.2, 0.9),
    ("birchfield", "North", 53.4, -0.5, 1.0),
    ("cold-aston", "North", 53.2, -1.9, 1.1),
    ("dunmere", "South", 51.9, -1.8, 1.2),
    ("elmstow", "South", 52.1, 0.3, 1.3),
    ("fernhill", "South", 51.2, -0.9, 1.0),
]


def main() -> None:
    folder = Path(__file__).parent
    source = random.Random(6)
    with open(folder / "demo-weather-sites.csv", "w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([("site", "region", "lat", "lon"), *(station[:4] for station in STATIONS)])
    with open(folder / "demo-weather-rain.csv", "w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["date", *(name for name, *_ in STATIONS)])
        for year in range(1991, 2021):
            spring = source.gauss(0, 0.1)
            for day in range(91):
                country = spring + source.gauss(0, 0.5)
                regions = {region: country + source.gauss(0, 0.6) for region in ("North", "South")}
                scores = [(regions[region] + source.gauss(0, 0.6), wetness) for _, region, *_, wetness in STATIONS]
                rain = [round(3 * wetness * math.expm1(max(score - 0.1, 0)), 1) for score, wetness in scores]
                writer.writerow([datetime.date(year, 4, 1) + datetime.timedelta(day), *(f"{x:g}" for x in rain)])


if __name__ == "__main__":
    main()
