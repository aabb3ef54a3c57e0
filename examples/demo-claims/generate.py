"""Writes the made-up claims of the demo-claims example. No town, storm or loss here is real."""

import csv
import datetime
import math
import random
from pathlib import Path

# Name, latitude, longitude, and the share of the buildings that are of timber.
TOWNS = [
    ("Amber Flats", 41.0, -101.5, 0.7),
    ("Bison Gap", 41.4, -99.6, 0.5),
    ("Cedar Wells", 40.8, -97.8, 0.3),
    ("Dry Fork", 39.3, -101.0, 0.6),
    ("Elk Ridge", 39.0, -99.3, 0.2),
    ("Flint Creek", 39.4, -97.5, 0.4),
]


def main() -> None:
    source = random.Random(7)
    with open(Path(__file__).parent / "demo-claims.csv", "w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["date", "region", "lat", "lon", "loss", "timber"])
        for offset in range(15 * 365):
            day = datetime.date(2008, 1, 1) + datetime.timedelta(offset)
            summer = -math.cos(day.month * math.pi / 6)
            if source.random() > 0.05 * (1 + 0.7 * summer):
                continue
            reach, force = source.gauss(0, 0.6), source.gauss(0, 0.45)
            for name, town_lat, town_lon, timber in TOWNS:
                excess = reach + source.gauss(0, 0.8) - 0.2
                for _ in range(math.ceil(2.5 * excess)):
                    lat, lon = source.gauss(town_lat, 0.4), source.gauss(town_lon, 0.4)
                    wooden = source.random() < timber
                    hot_spot = 0.9 * math.exp(-0.5 * ((lat - 39.5) ** 2 + (lon + 98) ** 2))
                    mean = 8.5 + 0.02 * offset / 365 + 0.2 * summer + 0.4 * wooden + hot_spot
                    loss = math.exp(mean + force + source.gauss(0, 0.9))
                    writer.writerow([day, name, f"{lat:.2f}", f"{lon:.2f}", round(loss), int(wooden)])


if __name__ == "__main__":
    main()
