"""Pricers for subproblems whose columns are the paths of a graph."""

from bnp.paths.pricer import Heuristic, PathPricer
from bnp.paths.sweep import SweepPricer

__all__ = ["Heuristic", "PathPricer", "SweepPricer"]
