"""Cutting stock: cut the ordered pieces from as few rolls as possible."""

from collections import Counter

import bnp
from bnp.labeling import Graph

ROLL = 100
ORDERS = {45: 97, 36: 610, 31: 395, 14: 211}  # width: how many pieces

# A pattern is a path across the roll, whose arcs are its pieces. The roll costs 1.
graph = Graph("new roll", "done")
graph.add_arc("new roll", 0, cost=1)
cuts = [(at, width) for at in range(ROLL) for width in ORDERS if at + width <= ROLL]
for at, width in cuts:
    graph.add_arc(at, at + width, features={width: 1, (at, width): 1})
for at in range(1, ROLL + 1):
    graph.add_arc(at, "done")

model = bnp.Model(
    rows=[bnp.Row([width], lower=demand) for width, demand in ORDERS.items()],
    subproblems=[bnp.Subproblem(bnp.PathPricer(graph), at_most=sum(ORDERS.values()))],
    branching=[bnp.Sums([cut] for cut in cuts)],  # a whole flow on every arc splits into patterns
    cost_step=1,
)
result = bnp.solve(model)

patterns = Counter(
    tuple(roll.features.get(w, 0) for w in ORDERS) for roll in result.solution.columns
)
for pattern, rolls in patterns.most_common():
    print(
        rolls, "rolls:", *(w for w, n in zip(ORDERS, pattern, strict=True) for _ in range(int(n)))
    )
print(result.status, result.objective)
