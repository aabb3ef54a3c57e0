"""A covering array: few cases among which any two features meet at all their levels."""

import itertools

import numpy as np


class Design:
    """`features` gives each one's levels. A rule gives some features' levels, and rules out a case that has all."""

    def __init__(self, features, rules, seed):
        self.features, self.random = features, np.random.default_rng(seed)
        sizes = [len(levels) for levels in features.values()]
        self.space = dict(zip(features, np.indices(sizes, dtype=np.int8).reshape(len(sizes), -1)))
        self.broken = np.array([self.having(rule) for rule in rules])
        self.faults = self.broken.sum(axis=0, dtype=np.int8)
        levels = [(name, level) for name in features for level in features[name]]
        self.pairs = [(one, other) for one, other in itertools.combinations(levels, 2) if one[0] != other[0]]

    def having(self, wanted, among=slice(None)):
        found = True
        for name, levels in wanted.items():
            found &= np.array([level in levels for level in self.features[name]])[self.space[name][among]]
        return found

    def case(self, index):
        return {name: levels[self.space[name][index]] for name, levels in self.features.items()}

    def cover(self):
        """The allowed cases; and for each pair that is in none, and each rule, a case with as few faults as can be."""
        allowed = np.flatnonzero(self.faults == 0)
        left, cases = set(self.pairs), []
        refused = [self.random.choice(np.flatnonzero(rule & (self.faults == 1))) for rule in self.broken]
        for pair in self.pairs:
            if pair not in left:
                continue
            wanted = {name: [level] for name, level in pair}
            choices = allowed[self.having(wanted, allowed)]
            if len(choices) == 0:
                choices = np.flatnonzero(self.having(wanted))
                refused.append(self.random.choice(choices[self.faults[choices] == self.faults[choices].min()]))
                continue
            cases.append(max(map(self.case, self.random.choice(choices, 150)), key=lambda c: len(left & pairs_of(c))))
            left -= pairs_of(cases[-1])
        return cases, [(self.case(index), np.flatnonzero(self.broken[:, index])) for index in refused]


def pairs_of(case):
    return set(itertools.combinations(case.items(), 2))
