"""Writes the fixture of every type of model, as a released binary stores and answers them:

    TAILWATER_BINARY=RELEASE/build/tailwater PYTHONPATH=tests/api /usr/bin/python3 tests/formats/record_models.py

NNNN-models.sql is the database. NNNN-models.jsonl has a line for each request, with its reply. The data are made up.
The fixture of a released format never changes.
"""

import contextlib
import datetime
import json
import sqlite3
import sys
import tempfile
from pathlib import Path

import numpy as np

from harness import Service, vine_file

SITES = "abcd"
RANDOM = np.random.default_rng(14)


def csv(header, rows):
    lines = (",".join(f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row) for row in rows)
    return "\n".join([header, *lines]) + "\n"


def scores(rows):
    return 0.8 * RANDOM.normal(size=(rows, 1)) + 0.6 * RANDOM.normal(size=(rows, len(SITES)))


def days(count, years):
    first = datetime.date(2001, 1, 1)
    return [first + datetime.timedelta(int(day)) for day in sorted(RANDOM.choice(365 * years, count, replace=False))]


def claims():
    for day in days(70, 8):
        common = RANDOM.normal()
        for lat, lon, timber, own in RANDOM.random((1 + RANDOM.poisson(2), 4)).tolist():
            loss = float(np.exp(8 + lat + timber + 0.5 * common + 2 * own))
            yield day, f"{47 + lat:.3f}", f"{11 + lon:.3f}", loss, round(timber)


def datasets():
    summer = [datetime.date(year, 6, day) for year in range(1991, 2021) for day in range(1, 6)]
    cases = [(2020, "baseline", 1), (2050, "high", 2), (2050, "low", 1.5)]
    return {
        "sites": "site,region,lat,lon,downstream\na,N/hills,48,11,b\nb,N,48.2,11.4,c\nc,S,47,11,d\nd,S,47.1,11.5,\n",
        "flows": csv("year,a,b,c,d", ([1961 + i, *row] for i, row in enumerate(np.exp(scores(60)).tolist()))),
        "curves": csv(
            "site,year,scenario,protection,rp2,rp10,rp100,rp1000",
            (
                [site, year, scenario, 3 * i, *(size * (i + 1) * loss for loss in (1, 20, 100, 150))]
                for i, site in enumerate(SITES)
                for year, scenario, size in cases
            ),
        ),
        "zones": csv("site,meanlog,sdlog,p_zero,exposure", ([s, i, 1 + i / 9, i / 5, 9] for i, s in enumerate(SITES))),
        "losses": csv(
            "date,site,loss",
            (
                [day, site, float(np.exp(2 + score))]
                for day, row in zip(days(120, 20), scores(120))
                for site, score in zip(SITES, row)
                if score > -0.3
            ),
        ),
        "insured": csv("site,year,exposure", ([s, y, 10 * y - 19500] for s in SITES for y in range(2001, 2021))),
        "counts": csv("year,count", zip(range(2001, 2021), RANDOM.negative_binomial(3, 0.5, 20))),
        "rain": csv("date,a,b,c,d", ([day, *row] for day, row in zip(summer, np.exp(scores(150) / 2).tolist()))),
        "claims": csv("date,lat,lon,loss,timber", claims()),
        "prices": csv("year,index", ([year, year - 1950] for year in range(2001, 2021))),
    }


def models():
    def model(dependence, severity, frequency=None, **more):
        dependence = dependence if isinstance(dependence, dict) else {"type": dependence}
        return {"dependence": dependence, "severity": severity} | ({"frequency": frequency} if frequency else {}) | more

    sites = {"sites": {"dataset": "sites"}}
    curves = {"type": "curves", "dataset": "curves"}
    zones = {"type": "parametric", "dataset": "zones"}
    losses = {"type": "parametric", "dataset": "losses"}
    observed = {"type": "parametric", "dataset": "flows"}
    index = {"type": "index", "dataset": "rain", "season": ["06-01", "06-05"], "strike_quantile": 0.4}
    regression = {"type": "regression", "dataset": "claims", "covariates": ["timber"], "cells": 3}
    poisson = {"type": "poisson"}
    three = {"type": "poisson", "rate": 3}
    flows = {"dataset": "flows"}
    near = {"type": "neighbours", "radius_km": 60, "threshold": 5}
    rows = [{"scenario": "baseline", "year": 2020}, {"scenario": "high", "year": 2050, "frequency": 1.5, "severity": 2}]
    two = {"rows": [{"site": site, "rp2": 1, "rp100": 9} for site in "ab"], "type": "curves", "above": "log_linear"}
    found = {
        "independent": model("independent", curves, unit="EUR", **sites),
        "comonotone": model({"type": "comonotone", "within": "region"}, zones, three, **sites),
        "vine": model({"type": "vine"} | flows, curves, **sites),
        "vine-imported": model({"type": "vine", "model": vine_file("Gumbel", 2)}, two),
        "vine-losses": model("vine", losses, poisson),
        "hubs": model({"type": "hubs"} | flows, zones, {"type": "negative_binomial", "dataset": "counts"}, **sites),
        "hubs-losses": model(
            "hubs", losses | {"sums_insured": {"dataset": "insured"}, "cap": 1}, poisson | {"trend": True}, **sites
        ),
        "hubs-nested": model(
            {"type": "hubs", "nested": True, "tau": 0.5},
            zones,
            {"type": "negative_binomial", "rate": 2, "size": 5},
            scenarios={"rows": rows},
            **sites,
        ),
        "neighbours": model(near | {"deviation": {"type": "pareto", "alpha": 2}}, zones, three, **sites),
        "neighbours-thesis": model(near | {"form": "thesis", "deviation": {"type": "gumbel"}} | flows, zones, **sites),
        "neighbours-losses": model(near | {"deviation": {"type": "folded_normal"}}, losses, poisson, **sites),
        "given-copula": model({"type": "student", "parameters": [0.5, 4]}, zones, poisson | {"dataset": "losses"}),
        "full-likelihood": model({"type": "gumbel", "method": "full", "bootstrap": 0}, observed),
        "empirical": model("empirical", observed | {"family": "empirical"}),
        "kernel": model("kernel", observed | {"family": "kernel"}),
        "factor": model({"type": "factor"} | flows, curves, **sites),
        "one-event-a-year": model("independent", losses | {"family": "gamma", "merge_days": False}),
        "put": model({"type": "best", "bootstrap": 0}, index | {"index": "cri", "detrend": True}, **sites),
        "call": model({"type": "vine"}, index | {"index": "pfi", "window": 2, "margin": "gev", "limit": 5}),
        "degree-days": model("independent", index | {"index": "gdd", "base": 0.2, "margin": "normal"}),
        "claims": model("factor", regression | {"surface": {"centres": 2}}, {"type": "hurdle", "rates": "site"}),
        "claims-gumbel": model(
            {"type": "factor", "family": "gumbel", "loadings": "constant"},
            regression | {"surface": False, "prices": {"dataset": "prices", "to": 2020}, "max_loss": 2e5},
            {"type": "hurdle", "days": "poisson"},
        ),
        "claims-poisson": model("independent", regression | {"surface": False, "trend": False}, poisson),
    }
    families = zip("gaussian student clayton frank joe".split(), "gpd gev weibull logistic beta".split())
    for copula, family in families:
        found[copula] = model({"type": copula, "bootstrap": 0}, observed | {"family": family})
    return found


TERMS = {
    "policies": [{"deductible": 0.5, "limit": 1e5}],
    "quota_share": 0.2,
    "layers": [{"attachment": 10, "limit": 100, "reinstatements": 1}],
    "annual_layers": [{"attachment": 20, "limit": 200}],
}
# A model gets every kind of request if it is the first of its severity, or differs in how its years are made.
THOROUGH = "vine hubs-nested vine-losses put claims".split()


def questions(name, description):
    """Each as a route and a body. A refusal is a reply too."""
    usual = {"samples": 3000, "return_periods": 20, "region": "total"}
    case = {key: value for key, value in description["cases"][-1].items() if value is not None}
    one = usual | case
    site = description["sites"][0]["site"]
    yield "dependence", None
    yield "risk", {"samples": 3000, "return_periods": 20} | case
    yield "risk", one | {"compare": "independent", "basis": "occurrence"}
    yield "risk", one | {"given": {"site": site, "return_period": 50}, "basis": "event"}
    yield "samples?samples=3&scale=uniform", None
    if name not in THOROUGH:
        return
    yield "risk", usual | {"seed": 7, "format": "csv"}
    yield "risk", one | {"sampling": "importance"}
    yield "risk", {key: value for key, value in one.items() if key != "samples"} | {"tolerance": 0.1}
    yield "risk", one | {"terms": TERMS, "perspective": "net"}
    yield "risk", one | {"terms": TERMS, "format": "csv", "table": "layers"}
    yield "risk", one | {"allocate": True}
    yield "risk", one | {"allocate": True, "terms": TERMS, "perspective": "ceded"}
    yield "risk", one | {"compare": ["comonotone", {"year": (description["years"] or [2020])[0]}]}
    yield "risk", one | {"compare": ["unprotected", {"protection": 50, "site": site}]}
    yield "risk", one | {"given": {"site": site, "return_period": 9, "at_least": True}, "compare": "comonotone"}
    yield "risk", one | {"uncertainty": {"replicates": 20}}
    for form in "ord_ept", "ord_alt", "ord_summary":
        yield "risk", one | {"format": form}
    yield "exceedance?samples=300&region=total" + "".join(f"&{key}={value}" for key, value in case.items()), None
    yield "samples", {"samples": 4} | case
    yield "samples", {"samples": 4, "format": "ord_splt", "terms": {"quota_share": 0.5}, "perspective": "net"} | case
    yield "predictions?format=csv", {"rows": [{"lat": 47.5, "lon": 11.5, "month": "2009-07", "timber": 1}]}


def main():
    lines = []
    with tempfile.TemporaryDirectory() as folder, Service(folder) as service:

        def record(method, target, body):
            reply = service.request(method, target, body)
            content = reply.json if "json" in reply.headers["Content-Type"] else reply.body.decode()
            line = {"method": method, "target": target, "body": body, "status": reply.status, "reply": content}
            lines.append(json.dumps(line, separators=(",", ":")) + "\n")
            return reply

        for name, text in datasets().items():
            service.upload(name, text).ok()
        for name, specification in models().items():
            description = record("PUT", f"/v1/models/{name}", specification).ok()
            for route, body in questions(name, description):
                record("POST" if body else "GET", f"/v1/models/{name}/{route}", body)
        record("POST", "/v1/analyses/frequency", {"dataset": "losses"})
        record("POST", "/v1/analyses/dependence", {"dataset": "flows", "sites": ["a", "b"], "bootstrap": 100})
        record("POST", "/v1/analyses/copula", {"dataset": "flows", "sites": ["a", "b"], "format": "csv"})
        record("POST", "/v1/analyses/margin", {"model": "vine-losses", "samples": 500, "bootstrap": 20})
        service.stop()
        with contextlib.closing(sqlite3.connect(Path(folder) / "test.db")) as database:
            # The other fixture has jobs and a cached result. Without a cache, every reply must be simulated anew.
            database.executescript("DELETE FROM jobs; DELETE FROM histograms")
            pragmas = {
                key: database.execute(f"PRAGMA {key}").fetchone()[0] for key in ("application_id", "user_version")
            }
            dump = [f"PRAGMA {key} = {value};" for key, value in pragmas.items()] + list(database.iterdump())
    fixture = Path(__file__).with_name(f"{pragmas['user_version']:04d}-models.sql")
    if fixture.exists():
        sys.exit(f"{fixture} exists already")
    fixture.write_text("\n".join(dump) + "\n")
    fixture.with_suffix(".jsonl").write_text("".join(lines))


if __name__ == "__main__":
    main()
