"""Shortest paths with resources: how to declare them, and two ways to find them.

:func:`cheapest_path` and :func:`shortest_path` run the compiled engine. :mod:`.reference` is the
same algorithm in plain Python, to be read, and to test the engine against.
"""

from bnp.labeling import reference
from bnp.labeling.elementary import cheapest_path
from bnp.labeling.graph import Graph, Path
from bnp.labeling.networkx_paths import shortest_path
from bnp.labeling.resources import Additive, Custom, Window, Work

__all__ = [
    "Additive",
    "Custom",
    "Graph",
    "Path",
    "Window",
    "Work",
    "cheapest_path",
    "reference",
    "shortest_path",
]
