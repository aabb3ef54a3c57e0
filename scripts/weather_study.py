"""Repeats the study of Odening, Okhrin and Xu against a running service, and prints two Markdown tables.

Usage: weather_study.py URL RAIN.csv TEMPERATURE.csv [SAMPLES [REPLICATES]]

The first has the buffer loads. The second has each copula's BIC above the lowest, and the p-value of its test of fit.

Each file has a date and a column for each station. It stores two datasets and a model, all named weather-study*.
"""

import json
import sys
import urllib.error
import urllib.request
from pathlib import Path
from typing import Any

INDICES = ("cri", "pfi", "gdd")
ARCHIMEDEAN = ("gumbel", "clayton", "frank")
COPULAS = {family: {"type": family} for family in ("gaussian", *ARCHIMEDEAN)} | {
    f"nested {family}": {"type": family, "nesting": "fitted"} for family in ARCHIMEDEAN
}


def call(method: str, url: str, body: bytes | None = None) -> Any:
    try:
        with urllib.request.urlopen(urllib.request.Request(url, body, {"Prefer": "wait=3600"}, method=method)) as reply:
            return json.load(reply)
    except urllib.error.HTTPError as refusal:
        sys.exit(json.load(refusal)["detail"])


def fit(url: str, index: str, quantile: float, copula: str, replicates: int = 0) -> Any:
    """The index pfi is a call, so its strike lies as far into the upper tail."""
    severity = {
        "type": "index",
        "index": index,
        "max_missing": 0.05,
        "dataset": "weather-study-" + ("temperature" if index == "gdd" else "rain"),
        "strike_quantile": 1 - quantile if index == "pfi" else quantile,
    }
    specification = {"severity": severity, "dependence": COPULAS[copula] | {"method": "ifm", "bootstrap": replicates}}
    return call("PUT", f"{url}/v1/models/weather-study", json.dumps(specification).encode())


def loads(url: str, index: str, quantile: float, samples: str) -> list[str]:
    cells = []
    for copula in COPULAS:
        strike = fit(url, index, quantile, copula)["specification"]["severity"]["strike_quantile"]
        risk = call("GET", f"{url}/v1/models/weather-study/risk?region=total&levels=0.99&samples={samples}")
        pool = risk["results"][0]["pool"]
        cells.append("{buffer_load:.1f} ({diversification_effect:.0%})".format(**pool["levels"][0]))
    return [index.upper(), f"{strike:.0%}", f"{pool['fair_premium'] / len(pool['sites']):.1f}", *cells]


def tests(url: str, index: str, replicates: int) -> list[str]:
    fits = [fit(url, index, 0.5, copula, replicates)["fit"]["dependence"]["copula"] for copula in COPULAS]
    least = min(each["bic"] for each in fits)
    p_values = [each["goodness_of_fit"]["cramer_von_mises"]["p_value"] for each in fits]
    return [index.upper(), *[f"{each['bic'] - least:.0f} ({p:.2f})" for each, p in zip(fits, p_values)]]


def show(header: list[str], rows: list[list[str]]) -> None:
    for row in header, ["---"] * len(header), *rows:
        print("| " + " | ".join(row) + " |")


def main(url: str, rain: str, temperature: str, samples: str = "1000000", replicates: str = "200") -> None:
    for name, path in ("rain", rain), ("temperature", temperature):
        call("PUT", f"{url}/v1/datasets/weather-study-{name}", Path(path).read_bytes())
    rows = [loads(url, index, quantile, samples) for index in INDICES for quantile in (0.5, 0.15)]
    show(["index", "strike", "premium", *COPULAS], rows)
    print()
    show(["index", *COPULAS], [tests(url, index, int(replicates)) for index in INDICES])


if __name__ == "__main__":
    if len(sys.argv) not in (4, 5, 6):
        sys.exit(__doc__)
    main(*sys.argv[1:])
