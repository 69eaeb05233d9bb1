"""A very fast heuristic pricer for scheduling graphs. ``pricing/sweep.hpp`` explains it."""

from bnp.labeling._engine import Sweep
from bnp.labeling.graph import Graph
from bnp.labeling.labeler import unpack
from bnp.labeling.network import Network
from bnp.labeling.resources import Custom
from bnp.paths.arcs import ArcFeatures
from bnp.pricer import Priced, Pricer, Prices


class SweepPricer(Pricer):
    """Finds paths with no items in common, by dynamic programming over random orders of the items.

    It suits a graph with few arcs into each item, as when all tasks start from and return to one
    vertex. The graph has one additive or window resource, and at most one ``Work``. It need not be
    the graph of the exact pricer, as long as its paths are columns.

    Parameters
    ----------
    columns
        The most columns that one call returns.
    tries
        For each rung, how many orders may fail before it gives up.
    """

    def __init__(self, graph: Graph, *, columns: int = 6, tries: tuple[int, ...] = (1, 8)) -> None:
        if any(isinstance(resource, Custom) for resource in graph.resources):
            raise ValueError("a sweep cannot honour a Custom resource")
        network = Network(graph)
        self._arcs, self._sweep = ArcFeatures(network), Sweep(network.compiled())
        self._count, self._tries = columns, tries
        self.rungs = len(tries)

    def price(self, prices: Prices, rung: int) -> Priced:
        run, costs = prices.run, self._arcs.reduced_costs(prices)
        seed, tries = run.random.getrandbits(64), self._tries[rung]
        found = unpack(
            *self._sweep.run(costs, prices.threshold, self._count, tries, seed, run.stopped)
        )
        run.count_work(0.1 + (len(found) + tries) * (costs < 0).sum() / 500)
        least = min((path.cost - prices.threshold for path in found), default=0.0)
        return Priced(self._arcs.columns([path.arcs for path in found]), least, proven=False)
