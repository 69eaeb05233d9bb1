"""Strong branching in phases: try a few splits, and take the one that raises both children most.

Candidates come from pseudocosts, where earlier trials have given any, and from the rule's own
order. Each is first tried on the columns at hand, which is quick and too hopeful. The best few are
then tried with heuristic pricing. See Pecin, Pessoa, Poggi and Uchoa (2017).
"""

import itertools
import math
from collections.abc import Iterator

from bnp.driver.branching import Split
from bnp.driver.master import Master, Solution
from bnp.driver.matrix import Constraint
from bnp.driver.quick_colgen import TrialGeneration

CANDIDATES, FINALISTS = 24, 3
COARSE_CANDIDATES = 4
"""Coarse sums move the LP far, so that their trials are slow, but telling even without pricing."""


class StrongBranching:
    def __init__(self) -> None:
        self._pseudocosts: dict[int, list[float]] = {}
        """By sum, the scores of its trials."""

    def choose(self, master: Master, lp: Solution, bound: float, splits: Iterator[Split]) -> Split:
        first = next(splits)
        run, step = master.context.run, master.context.model.cost_step
        if not isinstance(first.decisions[0], Constraint) or not run.uses("strong-branching"):
            return first
        candidates = self._candidates([first, *itertools.islice(splits, 10 * CANDIDATES)])
        if first.coarse:
            candidates = candidates[:COARSE_CANDIDATES]
        if len(candidates) == 1:
            return first
        # A child is as good as closed once it has passed the incumbent, or this level of the bound.
        enough = min(master.context.cutoff, max(bound + step, lp.value + 0.02 * abs(lp.value)))
        trial = _Trial(master, lp, enough - lp.value)
        hopes: dict[Split, float] = {}
        for split in _while_running(master, candidates):
            hopes[split] = trial.score(split, pricing=False)
            # Where cuts follow, a good split leaves so small a tree that a better one saves little.
            if master.rank_one and len(hopes) >= max(4, 0.4 / max(hopes.values())):
                break
        finalists = min(FINALISTS, len(hopes) // 4) if master.rank_one else FINALISTS
        if len(hopes) == 1 or (hopes and (finalists <= 1 or first.coarse)):
            return max(hopes, key=hopes.__getitem__)
        best, best_score = first, 0.0
        for rank, split in enumerate(
            _while_running(master, sorted(hopes, key=hopes.__getitem__, reverse=True))
        ):
            # Pricing only lowers a score. Where the finalists all flopped, the rest get a chance.
            if hopes[split] <= best_score or (rank >= finalists and best_score > trial.flop):
                break
            score = trial.score(split, pricing=True)
            self._pseudocosts.setdefault(_sum_of(split), []).append(score)
            if score > best_score:
                best, best_score = split, score
        return best

    def _candidates(self, splits: list[Split]) -> list[Split]:
        def pseudocost(split: Split) -> float:
            scores = self._pseudocosts.get(_sum_of(split), [0.0])
            return sum(scores) / len(scores)

        proven = [s for s in sorted(splits, key=pseudocost, reverse=True) if pseudocost(s)]
        return list(dict.fromkeys([*proven[: CANDIDATES // 3], *splits]))[:CANDIDATES]


class _Trial:
    """Tries decisions on a node's master, and leaves it as it was but for new columns."""

    def __init__(self, master: Master, lp: Solution, room: float) -> None:
        self._master, self._value, self._room = master, lp.value, max(room, 1e-9)
        self._start = master.snapshot()
        self.flop = 1e-3**2 * 1.01
        """The score of a split that raises neither child."""

    def score(self, split: Split, pricing: bool) -> float:
        """The product of the two gains, each as a share of what would close the child."""
        gains = (self._child(decision, pricing) - self._value for decision in split.decisions)
        return math.prod(min(1.0, max(1e-3, gain / self._room)) for gain in gains)

    def _child(self, decision: object, pricing: bool) -> float:
        master, start = self._master, self._start
        assert isinstance(decision, Constraint)
        master.add_rows([decision])
        if pricing:
            solution = TrialGeneration(master, self._value + 1e-3 * self._room).run()
        else:
            solution = master.solve()
        master.keep_rows(len(start.rows))
        master.warm_start(start)
        return math.inf if solution is None else solution.value


def _sum_of(split: Split) -> int:
    return id(split.decisions[0][0])  # a rule keeps its sums for the whole search


def _while_running(master: Master, splits: list[Split]) -> Iterator[Split]:
    return itertools.takewhile(lambda _: not master.context.run.stopped(), splits)
