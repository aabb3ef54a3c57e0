"""Made-up loss records from models whose figures are known."""

import numpy as np
from scipy import stats

from harness import table

INDEPENDENT = {"type": "independent"}
OPPOSED = table(
    a=range(1, 21), b=[-x for x in (3, 6, 4, 7, 5, 8, 11, 9, 12, 10, 13, 16, 14, 17, 15, 18, 21, 19, 22, 20)]
)


def lognormal_events(random, events, sites, correlation, hit=0.1, sdlog=0.5):
    """Losses by event and site under a Gaussian copula, those events included that cost nothing."""
    common, own = random.normal(size=(events, 1)), random.normal(size=(events, sites))
    chances = stats.norm.sf(correlation**0.5 * common + (1 - correlation) ** 0.5 * own)
    losses = np.zeros_like(chances)
    losses[chances < hit] = np.exp(sdlog * stats.norm.isf(chances[chances < hit] / hit))
    return losses


def as_rows(random, losses, years, last=2020):
    """A long table, in which an event that cost nothing leaves no trace."""
    days = np.datetime64(f"{last - years + 1}-01-01") + random.integers(0, 365 * years, len(losses))
    event, site = np.nonzero(losses)
    return table(date=days[event].astype(str), event=event, site=[f"s{i}" for i in site], loss=losses[event, site])


def heavy_record(seed=1, events=600, sites=4, years=30):
    random = np.random.default_rng(seed)
    return as_rows(random, lognormal_events(random, events, sites, 0.4, hit=0.3, sdlog=1.5), years)


def totals(rows, key):
    """The losses added up by a function of the row."""
    sums = {}
    for row in rows:
        sums[key(row)] = sums.get(key(row), 0) + row["loss"]
    return sums


def year_of(row):
    return int(row["date"][:4])


def compound_quantiles(transform, levels):
    """VaR and ES of the distribution on 0, 1, 2, ... that has this real Fourier transform."""
    mass = np.fft.irfft(transform)
    losses = np.arange(len(mass))
    vars_ = np.searchsorted(np.cumsum(mass), levels)
    return [(var, var + mass @ np.maximum(losses - var, 0) / (1 - level)) for var, level in zip(vars_, levels)]


def given(family, sites="a", **parameters):
    return {"type": "parametric", "family": family, "rows": [{"site": site, **parameters} for site in sites]}
