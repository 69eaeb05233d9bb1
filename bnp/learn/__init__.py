"""Column generation and labeling, one step at a time.

Both run the solver's own code. Each object prints as a table, in a terminal and in a notebook.
"""

from bnp.learn.columns import ColumnGeneration, Iteration
from bnp.learn.labels import Labeling, Turn

__all__ = ["ColumnGeneration", "Iteration", "Labeling", "Turn"]
