"""Pricers for subproblems whose columns are the paths of a graph."""

from bnp.paths.pricer import Heuristic, PathPricer, SweepPricer

__all__ = ["Heuristic", "PathPricer", "SweepPricer"]
