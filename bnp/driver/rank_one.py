"""Limited-memory rank-1 cuts (Pecin, Pessoa, Poggi and Uchoa, 2017), with multipliers 1/2.

Each item is served at most once. Halve and round down the sum of an odd number 2k + 1 of those
rows: at most k columns serve two of the items. To the master, a cut is a row over one feature of
its own, which a column gains when it first meets the cut.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from bnp.driver.matrix import Constraint, Entry, FeatureIndex, Role, Terms, Vector
from bnp.pricer import Column, Feature, RankOneCut

VIOLATION = 0.03
MOST_CUTS, MOST_PER_ITEM = 80, 5
"""For one round."""


class RankOneCuts:
    """All cuts so far, as bits, so that a column is counted in all of them at once."""

    def __init__(self, index: FeatureIndex) -> None:
        self._index = index
        self._cuts: list[tuple[RankOneCut, int]] = []  # each with the number of its feature
        self._bit: dict[int, int] = {}
        self._members: dict[int, int] = defaultdict(int)
        self._memories: dict[int, int] = defaultdict(int)

    def row(self, cut: RankOneCut) -> Constraint:
        terms = self._index.terms({cut: 1})
        feature = int(terms.features[0])
        if feature not in self._bit:
            bit = self._bit[feature] = 1 << len(self._cuts)
            self._cuts.append((cut, feature))
            for item in self._index.number_all(cut.members | cut.memory):
                self._memories[item] |= bit
            for item in self._index.number_all(cut.members):
                self._members[item] |= bit
        return Constraint(terms, -np.inf, len(cut.members) // 2, Role.CUT)

    def among(self, rows: Iterable[Constraint]) -> int:
        if not self._cuts:
            return 0
        cuts = (row.terms.features for row in rows if row.role is Role.CUT)
        return sum({self._bit.get(features[0], 0) for features in cuts if len(features) == 1})

    def listed(self, bits: int) -> Iterator[RankOneCut]:
        return (self._cuts[place][0] for place in _places(bits))

    def count(self, entries: Iterable[Entry], bits: int) -> None:
        """Give these entries the features of these cuts."""
        for entry in entries if bits else ():
            if new := bits & ~entry.counted:
                entry.counted |= new
                odd, gained = 0, []
                for item in entry.visits:
                    members = self._members[item] & new
                    if second := odd & members:
                        gained += [self._cuts[place][1] for place in _places(second)]
                    odd = (odd ^ members) & self._memories[item]
                if gained:
                    features, amounts = entry.terms
                    entry.terms = Terms(
                        np.concatenate([features, gained]), np.append(amounts, [1.0] * len(gained))
                    )


def _places(bits: int) -> Iterator[int]:
    while bits:
        place = bits.bit_length() - 1
        yield place
        bits ^= 1 << place


def separate(
    items: Sequence[Feature], solution: Mapping[Column, float], known: Iterable[RankOneCut] = ()
) -> list[RankOneCut]:
    """The most violated cuts on one, three and five items, spread over the items.

    A cut on the members of a ``known`` one keeps its memory, and so supersedes it.
    """
    memories = dict(sorted(known, key=lambda cut: len(cut.memory)))
    place = {item: k for k, item in enumerate(items)}
    fractional = {c: value for c, value in solution.items() if value < 1 - 1e-6 or c.relaxed}
    values = np.array(list(fractional.values()))
    visits = np.zeros((len(fractional), len(items)))
    for row, column in zip(visits, fractional, strict=True):
        np.add.at(row, [place[item] for item in column.visits if item in place], 1)

    found: dict[tuple[int, ...], float]
    found = {(k,): lhs for k, lhs in enumerate(_total(values, visits // 2)) if lhs > VIOLATION}
    triples = _triples(values, visits)
    found |= {members: excess for members, excess in triples.items() if excess > VIOLATION}
    found |= _fives(values, visits, sorted(triples, key=triples.__getitem__, reverse=True)[:150])
    cuts: list[RankOneCut] = []
    uses: Counter[int] = Counter()
    for members in sorted(
        found, key=lambda members: 0.02 * len(members) - round(found[members], 6)
    ):
        if len(cuts) < MOST_CUTS and all(uses[k] < MOST_PER_ITEM for k in members):
            uses.update(members)
            named = frozenset(items[k] for k in members)
            cuts.append(
                RankOneCut(named, _memory(named, fractional).union(memories.get(named, ())))
            )
    return cuts


def _total(values: Vector, counts: Vector) -> Vector:
    return np.einsum("q,q...->...", values, counts)


def _triples(values: Vector, visits: Vector) -> dict[tuple[int, ...], float]:
    """By how much the best triples exceed 1, if each column served each item at most once."""
    serves = np.minimum(visits, 1)
    pairs = np.einsum("qi,qj->ij", serves * values[:, None], serves)
    found: dict[tuple[int, ...], float] = {}
    for first in range(len(pairs)):
        # Some item of a violated triple shares columns with both others.
        near = np.flatnonzero(pairs[first] > 1e-6)
        near = near[near != first]
        own = serves[:, first] > 0
        rest = serves[own][:, near]
        all_three = np.einsum("qi,qj->ij", rest * values[own, None], rest)
        with_first = pairs[first, near]
        excess = with_first[:, None] + with_first + pairs[np.ix_(near, near)] - 2 * all_three - 1
        seconds, thirds = np.nonzero(np.triu(excess > -0.2, 1))
        for k in np.argsort(-excess[seconds, thirds], kind="stable")[:20].tolist():
            members = tuple(sorted((first, int(near[seconds[k]]), int(near[thirds[k]]))))
            found[members] = float(excess[seconds[k], thirds[k]])
    return found


def _fives(
    values: Vector, visits: Vector, triples: Sequence[tuple[int, ...]]
) -> dict[tuple[int, ...], float]:
    """Add two items to each triple, greedily, and then swap items while that helps."""
    found = {}
    whole = visits.astype(np.int64)
    for triple in triples if visits.shape[1] >= 5 else ():
        members = list(triple)
        for turn in range(5):
            if turn >= 2:
                del members[0]
            # A column gains by one more member if it has served an odd number of them.
            odd = np.flatnonzero(whole[:, members].sum(axis=1) & 1)
            gains = _total(values[odd], visits[odd])
            gains[members] = -1
            members.append(int(gains.argmax()))
        lhs = float(_total(values, whole[:, members].sum(axis=1) // 2))
        if lhs > 2 + VIOLATION:
            found[tuple(sorted(members))] = lhs - 2
    return found


def _memory(members: frozenset[Feature], columns: Iterable[Column]) -> frozenset[Feature]:
    """The least memory with which these columns still count in full."""
    memory: set[Feature] = set()
    for column in columns:
        places = [k for k, item in enumerate(column.visits) if item in members]
        for first, second in zip(places[::2], places[1::2], strict=False):
            memory.update(column.visits[first:second])
    return frozenset(memory - members)
