"""Made-up models on which single precision is held to double, and how far it moves their VaR."""

import numpy as np

from harness import table

SITES = "abcd"
# For each family, its parameters at a tau of about 0.3, and at the bound of a fit.
PAIRS = {
    "Gaussian": ([0.45], [0.9999]),
    "Student": ([0.45, 30], [0.9999, 2]),
    "Clayton": ([0.86], [28]),
    "Gumbel": ([1.43], [50]),
    "Frank": ([2.9], [35]),
    "Joe": ([1.77], [30]),
    "BB1": ([0.3, 1.25], [7, 7]),
    "BB6": ([1.2, 1.3], [6, 8]),
    "BB7": ([1.3, 0.5], [6, 25]),
    "BB8": ([3, 0.7], [8, 1]),
    "Tawn": ([0.5, 0.8, 2], [1, 0.9, 60]),
}
SERVED = list(PAIRS)[:6]
LIGHT = {"type": "parametric", "family": "gamma", "rows": table(site=SITES, shape=[2] * 4, scale=[1, 2, 3, 4])}
HEAVY = {"type": "parametric", "rows": table(site=SITES, meanlog=[0, 1, 0, 1], sdlog=[3] * 4)}


def vine(families, random, strong):
    """A D-vine of the four sites. Each pair takes one of the families, and a direction, at random."""

    def pair():
        family = str(random.choice(families))
        first, *others = PAIRS[family][strong]
        rotates = family not in ("Gaussian", "Student", "Frank")
        data = [first if rotates or random.random() < 0.5 else -first, *others]
        rotation = 90 * int(random.integers(4)) if rotates else 0
        return {"fam": family, "rot": rotation, "par": {"shape": [len(data), 1], "data": data}}

    model = {
        "structure": {"order": [1, 2, 3, 4], "array": {"d": 4, "t": 3, "data": [[2, 3, 4], [3, 4], [4]]}},
        "pair copulas": {f"tree{tree}": {f"pc{k}": pair() for k in range(3 - tree)} for tree in range(3)},
        "var_types": ["c"] * 4,
    }
    return {"type": "vine", "model": model}


def hubs(random, strong):
    family = str(random.choice(["gaussian", "clayton", "gumbel", "frank", "joe"]))
    return {"type": "hubs", "nested": True, "family": family, "tau": 0.85 if strong else 0.3}


def shifts(service, name, **query):
    """For each result and level, by what share single precision moves the VaR; and its answer."""
    found = []
    for precision in "double", "single":
        answer = service.risk(name, precision=precision, **query).ok()
        found.append(np.array([[measure["var"] for measure in own["measures"]] for own in answer["results"]]))
    return abs(found[1] / found[0] - 1), answer


def largest_shift_of_ranked_years(service, name, region="total", **query):
    """The same for every level at once, without the histogram's buckets."""
    double, single = (
        np.sort(service.samples(name, region=region, precision=precision, **query)[region])
        for precision in ("double", "single")
    )
    return abs(single / double - 1).max()
