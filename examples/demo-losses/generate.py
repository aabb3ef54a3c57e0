"""Writes demo-losses.csv: 40 years of made-up storm losses in eight districts."""

import datetime
import math
import random
from pathlib import Path

DISTRICTS = {
    "Coast/Alder": 3.0,
    "Coast/Birch": 1.5,
    "Coast/Cedar": 2.0,
    "Plain/Dogwood": 4.0,
    "Plain/Elm": 1.0,
    "Plain/Fir": 0.7,
    "Hills/Gorse": 0.5,
    "Hills/Hazel": 0.8,
}


def main() -> None:
    draw = random.Random(15)
    lines = ["date,event,site,region,loss"]
    days = sorted(draw.sample(range(40 * 365), 330))
    for number, day in enumerate(days, 1):
        date = datetime.date(1985, 1, 1) + datetime.timedelta(day)
        centre, strength = draw.uniform(-1, len(DISTRICTS)), draw.gauss(0, 1)
        for place, (name, wealth) in enumerate(DISTRICTS.items()):
            wind = strength + draw.gauss(0, 0.5) - 0.45 * abs(place - centre)
            if wind > -0.8:
                region, site = name.split("/")
                lines.append(f"{date},S{number},{site},{region},{round(wealth * 4e5 * math.exp(1.5 * wind), -3):.0f}")
    Path(__file__).with_name("demo-losses.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
