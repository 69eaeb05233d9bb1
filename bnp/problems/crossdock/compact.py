"""The thesis's MIP: who is at which door in each period, and where each flow's loads are."""

from collections.abc import Callable, Hashable
from typing import Any

from bnp.problems.crossdock.terminal import Stay, Terminal
from bnp.problems.doors.program import ONE, ZERO, Point, Program, total


def compact(terminal: Terminal, program: Program) -> Callable[[Point], Any]:
    program.step = terminal.step
    jobs, periods = terminal.jobs, range(1, terminal.periods + 1)
    windows = [range(job.arrival, job.deadline + 1) for job in jobs]

    def at(kind: str, n: int, t: int) -> list[Hashable]:
        return [(kind, n, k, t) for k in jobs[n].doors if t in windows[n]]

    for n, (job, window) in enumerate(zip(jobs, windows, strict=True)):
        for k in job.doors:
            for t in window:
                program.integer(("docked", n, k, t))
                program.integer(("done", n, k, t), cost=terminal.delay * max(0, t - job.due))
            for t in window:
                stays_on = ("docked", n, k, t + 1) if t + 1 in window else ZERO
                program.at_most([(("docked", n, k, t), 1), (("done", n, k, t), -1), (stays_on, -1)])
        program.equal(total(key for t in window for key in at("done", n, t)), 1)
        for t in window:
            program.at_most(total(at("docked", n, t)), 1)
            so_far = [key for before in range(t + 1) for key in at("docked", n, before)]
            program.at_most(total(at("done", n, t), job.min_stay) + total(so_far, -1))
    for k in range(len(terminal.direct)):
        for t in periods:
            here = [n for n, job in enumerate(jobs) if k in job.doors and t in windows[n]]
            program.at_most(total(("docked", n, k, t) for n in here), 1)

    for i, j, units in terminal.flows:
        # The amounts are shares of the flow: still to unload, in storage, and loaded.
        before: tuple[Hashable, ...] = (ONE, ZERO, ZERO)
        for t in periods:
            store = program.integer(("store", i, j, t), cost=units * terminal.storage)
            meet = program.integer(("meet", i, j, t))
            names = "unload", "stock", "loaded", "fetch"
            unload, stock, loaded, fetch = (program.real((it, i, j, t)) for it in names)
            source, target = total(at("docked", i, t), -1), total(at("docked", j, t), -1)
            program.at_least([*total([unload, store, meet]), (before[0], -1)])
            program.equal([*total([stock, fetch]), *total([before[1], store], -1)])
            program.at_most([(loaded, 1), *total([before[2], fetch, meet], -1)])
            program.at_most([(store, 1), *source])
            program.at_most([(meet, 2), *source, *target])
            program.at_most([(fetch, 1), (before[1], -1)])
            program.at_most([(fetch, 1), *target])
            program.at_most(total([unload, *at("done", i, t)]), 1)
            program.at_most([*total(at("done", j, t)), (loaded, -1)])
            before = unload, stock, loaded
        stored, ways = [("store", i, j, t) for t in periods], []
        for k in jobs[i].doors:
            for p in jobs[j].doors:
                ways.append(
                    program.integer(("way", i, j, k, p), cost=units * terminal.direct[k][p])
                )
                ends = [("done", n, door, t) for n, door in ((i, k), (j, p)) for t in windows[n]]
                program.at_most(total(ends) + total([*stored, ways[-1]], -1), 1)
        program.equal(total([*stored, *ways]), 1)
        # Without this row, a flow could be paid as stored and yet move directly.
        program.equal(total([*stored, *(("meet", i, j, t) for t in periods)]), 1)

    def decode(point: Point) -> Any:
        stays = []
        for n, (job, window) in enumerate(zip(jobs, windows, strict=True)):
            held = [(k, t) for k in job.doors for t in window if point["docked", n, k, t] > 0.5]
            stays.append(Stay(held[0][0], held[0][1], held[-1][1]))
        return terminal.write(stays)

    return decode
