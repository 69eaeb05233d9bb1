"""Branch-and-price for any :class:`~bnp.Model`. It knows no problem by name."""

from bnp.driver.relaxation import Relaxation, relax
from bnp.driver.tree import branch_and_price

__all__ = ["Relaxation", "branch_and_price", "relax"]
