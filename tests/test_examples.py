"""The examples run, and are right."""

import math
import runpy
from collections import Counter
from itertools import product
from pathlib import Path


def test_cutting_stock(capsys):
    example = runpy.run_path(str(Path(__file__).parent.parent / "examples" / "cutting_stock.py"))
    roll, orders = example["ROLL"], example["ORDERS"]
    *lines, last = capsys.readouterr().out.splitlines()
    pieces, rolls = Counter(), 0
    for line in lines:
        count, *widths = map(int, line.replace("rolls:", "").split())
        assert sum(widths) <= roll
        pieces.update(widths * count)
        rolls += int(count)
    assert all(pieces[width] >= demand for width, demand in orders.items())

    # At these values no pattern is worth more than one roll, and the orders are worth 452.25.
    value = {45: 0.5, 36: 0.5, 31: 0.25, 14: 0}
    for counts in product(range(8), repeat=len(orders)):
        cut = list(zip(orders, counts, strict=True))
        assert sum(w * n for w, n in cut) > roll or sum(value[w] * n for w, n in cut) <= 1
    assert rolls == math.ceil(sum(value[w] * n for w, n in orders.items())) == 453
    assert last == "optimal 453"
