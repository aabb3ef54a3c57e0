"""Writes demo-hail.csv: a made-up event loss table of 300 hailstorms in three regions."""

import math
import random
from pathlib import Path

EXPOSURES = {"Coast": 9e8, "Plain": 14e8, "Hills": 4e8}


def main() -> None:
    draw = random.Random(19)
    lines = ["event,rate,region,loss,sd_independent,sd_correlated,exposure"]
    for number in range(1, 301):
        centre, strength = draw.uniform(-0.5, 2.5), draw.uniform(0, 6)
        rate = 0.04 * math.exp(-1.1 * strength) * draw.uniform(0.5, 1.5)
        for place, (region, exposure) in enumerate(EXPOSURES.items()):
            if abs(place - centre) < 1.2:
                loss = round(exposure * 6e-4 * math.exp(strength - abs(place - centre) + draw.gauss(0, 0.3)), -3)
                lines.append(
                    f"H{number},{rate:.3g},{region},{loss:.0f},{0.3 * loss:.0f},{0.2 * loss:.0f},{exposure:.0f}"
                )
    Path(__file__).with_name("demo-hail.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
