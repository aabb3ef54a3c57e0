"""Repeats the study of Odening, Okhrin and Xu against a running service, and prints a Markdown table.

Usage: weather_study.py URL RAIN.csv TEMPERATURE.csv [SAMPLES]

Each file has a date and a column for each station. It stores two datasets and a model, all named weather-study*.
"""

import json
import sys
import urllib.error
import urllib.request
from pathlib import Path
from typing import Any

COPULAS = ("gaussian", "gumbel", "clayton", "frank")


def call(method: str, url: str, body: bytes | None = None) -> Any:
    try:
        with urllib.request.urlopen(urllib.request.Request(url, body, {"Prefer": "wait=3600"}, method=method)) as reply:
            return json.load(reply)
    except urllib.error.HTTPError as refusal:
        sys.exit(json.load(refusal)["detail"])


def study(url: str, index: str, quantile: float, samples: str) -> list[str]:
    """One row of the table. The index pfi is a call, so its strike lies as far into the upper tail."""
    model = f"{url}/v1/models/weather-study"
    severity = {
        "type": "index",
        "index": index,
        "max_missing": 0.05,
        "dataset": "weather-study-" + ("temperature" if index == "gdd" else "rain"),
        "strike_quantile": 1 - quantile if index == "pfi" else quantile,
    }
    cells, fits = [], {}
    for copula in COPULAS:
        specification = {"severity": severity, "dependence": {"type": copula, "method": "ifm"}}
        fits[copula] = call("PUT", model, json.dumps(specification).encode())["fit"]["dependence"]
        pool = call("GET", f"{model}/risk?region=total&levels=0.99&samples={samples}")["results"][0]["pool"]
        cells.append("{buffer_load:.1f} ({diversification_effect:.0%})".format(**pool["levels"][0]))
    best = min(fits, key=lambda copula: float(fits[copula]["bic"]))
    p_value = fits[best]["copula"]["goodness_of_fit"]["cramer_von_mises"]["p_value"]
    return [
        index.upper(),
        f"{severity['strike_quantile']:.0%}",
        f"{pool['fair_premium'] / len(pool['sites']):.1f}",
        *cells,
        f"{best} ({p_value:.2f})",
    ]


def main(url: str, rain: str, temperature: str, samples: str = "1000000") -> None:
    for name, path in ("rain", rain), ("temperature", temperature):
        call("PUT", f"{url}/v1/datasets/weather-study-{name}", Path(path).read_bytes())
    header = ["index", "strike", "premium", *COPULAS, "lowest BIC (p)"]
    rows = [study(url, index, quantile, samples) for index in ("cri", "pfi", "gdd") for quantile in (0.5, 0.15)]
    for row in header, ["---"] * len(header), *rows:
        print("| " + " | ".join(row) + " |")


if __name__ == "__main__":
    if len(sys.argv) not in (4, 5):
        sys.exit(__doc__)
    main(*sys.argv[1:])
