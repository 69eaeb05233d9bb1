"""What passes between the driver and a pricer: prices one way, columns the other."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bnp.run import Run

Feature = Hashable


@dataclass(frozen=True, eq=False, slots=True)
class Column:
    """One way to serve some of the master's rows: a shift, a route, a cutting pattern."""

    cost: float
    features: Mapping[Feature, float]
    payload: Any = None
    """Whatever the plug-in needs to turn the column into part of a solution."""
    relaxed: bool = field(default=False, kw_only=True)
    """It comes from a relaxation, as a path with a cycle does: good for bounds, not solutions."""


class Pair(NamedTuple):
    """A Ryan-Foster decision on two items."""

    first: Feature
    second: Feature
    together: bool

    def allows(self, column: Column) -> bool:
        first, second = column.features.get(self.first, 0), column.features.get(self.second, 0)
        return first == second if self.together else first + second <= 1


@dataclass(frozen=True)
class Prices:
    """What a column earns for each unit of each feature: ``prices[feature]``.

    The duals of all rows are in them, those of branching decisions too. While the master is
    infeasible they are a Farkas ray, scaled until costs hardly matter; a pricer need not know.
    """

    _lookup: Callable[[tuple[Feature, ...]], Any] = field(repr=False)
    _price: Callable[[Feature], float] = field(repr=False)
    run: Run = field(repr=False)
    """A slow pricer looks at ``run.stopped()``, and may then return whatever it has."""
    threshold: float = 0.0
    """Never positive. A column is of use if its cost less its earnings is below this."""
    pairs: tuple[Pair, ...] = ()
    relaxed: bool = True
    """Whether relaxed columns are of use. A dive has none for them."""

    def __getitem__(self, feature: Feature) -> float:
        return self._price(feature)

    def of(self, features: tuple[Feature, ...]) -> Any:
        """The prices of many features, as a NumPy array. Reusing the tuple makes this fast."""
        return self._lookup(features)

    @property
    def together(self) -> list[tuple[Any, Any]]:
        """Pairs of items of which a column must have both or neither."""
        return [(pair.first, pair.second) for pair in self.pairs if pair.together]

    @property
    def apart(self) -> list[tuple[Any, Any]]:
        """Pairs of items of which a column may have at most one."""
        return [(pair.first, pair.second) for pair in self.pairs if not pair.together]

    def reduced_cost(self, column: Column) -> float:
        earned = sum(self._price(feature) * amount for feature, amount in column.features.items())
        return column.cost - earned - self.threshold


class Priced(NamedTuple):
    """The answer of one rung of a pricer."""

    columns: list[Column]
    least: float
    """The least reduced cost that it saw, and at most 0."""
    proven: bool
    """Whether no column at all has a reduced cost below ``least``."""


class Pricer:
    """One or more ways to price a subproblem, its ``rungs``, from cheap to thorough."""

    rungs = 1
    honours_pairs = False

    def price(self, prices: Prices, rung: int) -> Priced:
        raise NotImplementedError

    def estimate(self, prices: Prices) -> float | None:
        """A lower bound on the least reduced cost, if one is cheap to get at any prices."""
        return None

    def tighten(self, columns: Sequence[Column], insist: bool) -> bool:
        """Exclude these relaxed columns from now on, unless that would make pricing too slow."""
        return False

    def allows(self, column: Column) -> bool:
        """Whether a relaxed column is still in the relaxation."""
        return True

    def recombine(self, values: Mapping[Column, float]) -> list[Column] | None:
        """Whole columns with the same features in all as these fractions, if it knows any."""
        return None


PricingFunction = Callable[[Prices], Iterable[Column]]


class FunctionPricer(Pricer):
    """An exact pricer that a plug-in writes as a plain function."""

    def __init__(self, function: PricingFunction, honours_pairs: bool) -> None:
        self._function = function
        self.honours_pairs = honours_pairs

    def price(self, prices: Prices, rung: int) -> Priced:
        columns = list(self._function(prices))
        least = min([0.0, *map(prices.reduced_cost, columns)])
        # Once the run has stopped, the function may have returned early.
        return Priced(columns, least, proven=not prices.run.stopped())
