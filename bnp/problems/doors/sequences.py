"""The rows by which the papers' MIPs put trucks in sequence at a door."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import permutations

from bnp.problems.doors.program import Program, total

Arcs = Mapping[tuple[int | None, int | None], Hashable]
"""Whether one truck directly follows another. None is the start and the end of the day."""


def chains(program: Program, name: Hashable, trucks: Sequence[int], doors: int) -> Arcs:
    """Add the arcs of at most so many chains. The caller's times must rule out cycles."""
    nodes = [None, *trucks]
    arcs = {pair: program.integer(("follows", name, pair)) for pair in permutations(nodes, 2)}
    program.at_most(total(arcs[None, truck] for truck in trucks), doors)
    for truck in trucks:
        leaving = total((arcs[truck, other] for other in nodes if other != truck), -1)
        program.equal(entering(arcs, trucks, truck) + leaving)
    return arcs


def entering(arcs: Arcs, trucks: Sequence[int], truck: int) -> list[tuple[Hashable, float]]:
    """The terms that add up to 1 if the truck is in one of the chains."""
    return total(arcs[other, truck] for other in [None, *trucks] if other != truck)
