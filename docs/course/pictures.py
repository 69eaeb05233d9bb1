"""Draws the course's pictures. Each lesson's code is run, and its variables are the data.

python docs/course/pictures.py [FOLDER]    # needs matplotlib
"""

import contextlib
import io
import math
import re
import shutil
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

COURSE = Path(__file__).resolve().parent
ROOT = COURSE.parent.parent
BLUE, ORANGE, GREEN, PINK, SKY = COLOURS = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"
GREY = "#8c8c8c"
STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "bnp",
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def stack(axes, x, pieces, colour):
    """A roll, from (width, how many) pairs."""
    bottom = 0
    for width, count in pieces:
        while count > 1e-6:
            share = min(1, count)
            axes.bar(x, width * share, 0.85, bottom, color=colour[width], edgecolor="white")
            if share > 1 - 1e-6:
                axes.text(x, bottom + width / 2, width, ha="center", va="center", color="white")
            bottom, count = bottom + width * share, count - share


def compact_models(figure, it):
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)
    colour, value = dict(zip(it.ORDERS, COLOURS, strict=False)), it.compact.getVal
    rolls = sorted(
        (r for r in it.rolls if value(it.used[r]) > 1e-6), key=lambda r: -value(it.used[r])
    )
    for x, r in enumerate(rolls, 1):
        stack(left, x, [(w, value(it.pieces[r, w])) for w in it.ORDERS], colour)
    left.set(title=f"Compact LP: {it.compact.getObjVal():.4g} rolls", xlabel="roll", ylabel="width")
    x = 0
    for pattern, times in it.cut:
        times = it.master.getVal(times)
        for done in range(math.ceil(times - 1e-6)):
            x += 1
            stack(right, x, pattern.items(), colour)
            if times - done < 1 - 1e-6:
                top = sum(width * count for width, count in pattern.items())
                right.text(x, top + 0.5, f"\u00d7{times - done:.2g}", ha="center", fontsize=8)
    right.set(title=f"Pattern LP: {it.master.getObjVal():.4g} rolls", xlabel="roll")
    right.set(ylim=(0, it.ROLL + 2), yticks=range(0, it.ROLL + 1, 5), xticks=range(1, x + 1))
    for axes in left, right:
        axes.axhline(it.ROLL, color=GREY, linewidth=0.8)


def column_generation(figure, it):
    steps = it.generation.iterations
    for axes, step in zip(figure.subplots(1, len(steps), sharey=True), steps, strict=True):
        axes.bar(list(map(str, it.ORDERS)), step.duals, color=COLOURS)
        found = [" + ".join(map(str, column.payload)) for column in step.new_columns]
        axes.set(title=f"LP {step.lp_value:.4g}", xlabel=f"finds {found[0] if found else 'none'}")
    figure.axes[0].set_ylabel("price of a piece, by width")


def lagrangian_bound(figure, it):
    axes, steps = figure.subplots(), it.generation.iterations
    numbers = [step.number for step in steps]
    axes.plot(numbers, [s.lp_value for s in steps], ".-", color=BLUE, label="LP value: no bound")
    axes.plot(numbers, list(map(it.farley, steps)), ".-", color=GREEN, label="Farley's bound")
    axes.plot(numbers, [s.bound for s in steps], ".-", color=ORANGE, label="Lagrangian bound")
    axes.axvline(it.enough.number, color=GREY, linestyle=":", label="enough, once rounded")
    axes.set(xlabel="iteration", ylabel="bins", ylim=(-20, 62), xticks=numbers)
    axes.legend(loc="upper center", ncols=2)


def arrow(axes, tail, head, colour, gap, bend=0.0):
    style = {"arrowstyle": "-|>", "color": colour, "shrinkA": gap, "shrinkB": gap}
    axes.annotate("", head, tail, arrowprops=style | {"connectionstyle": f"arc3,rad={bend}"})


def vertices(axes, place, size=420):
    axes.scatter(*zip(*place.values(), strict=True), size, "white", edgecolors="black", zorder=3)
    for name, (x, y) in place.items():
        axes.text(x, y, name, ha="center", va="center", fontsize=10 if size > 300 else 8)
    axes.margins(0.1)
    axes.axis("off")


def labeling(figure, it):
    left, right = figure.subplots(1, 2, width_ratios=[4, 3])
    place = {"s": (0, 0), "a": (1, 1), "b": (1, -0.7), "e": (1, -1.6), "c": (2, 0)}
    place |= {"d": (2.7, 1), "t": (3.4, 0)}
    for arc in it.graph.arcs:
        (x, y), (u, v) = place[arc.tail], place[arc.head]
        arrow(left, (x, y), (u, v), ORANGE if arc in it.path.arcs else GREY, 11)
        note, box = f"{arc.cost}, {arc.use['time']}", {"color": "white", "pad": 1}
        left.text((x + u) / 2, (y + v) / 2, note, ha="center", va="center", bbox=box)
    vertices(left, place)
    left.set_title("Arcs with cost, time")
    for turn in (turn for turn in it.labeling.turns if turn.label.vertex == "c"):
        at = turn.label.resources["time"], turn.label.cost
        if not turn.dominated_by:
            right.add_patch(Rectangle(at, 20, 20, color=BLUE, alpha=0.1, linewidth=0))
        right.plot(*at, "x" if turn.dominated_by else "o", color="black")
        right.annotate(" > ".join(turn.label.nodes), at, (6, 4), textcoords="offset points")
    right.set(xlim=(2, 11), ylim=(-5, 6), xlabel="time", ylabel="cost")
    right.set_title("Labels at c, and what they dominate")


def branching(figure, it):
    angles = {v: 2 * math.pi * k / len(it.ring) for k, v in enumerate(it.ring)}
    place = {v: (math.sin(angle), math.cos(angle)) for v, angle in angles.items()}
    nodes = {"Root": it.root, "a and c together": it.together, "a and c apart": it.apart}
    for axes, (name, step) in zip(figure.subplots(1, 3), nodes.items(), strict=True):
        for u, v in it.ring.edges:
            axes.plot(*zip(place[u], place[v], strict=True), color="black", linewidth=1)
        for colour, (column, value) in zip(COLOURS, step.solution.items(), strict=False):
            xs, ys = zip(*(place[v] for v in column.payload), strict=True)
            note = f"{''.join(sorted(column.payload))}: {value:.2g}"
            axes.plot(xs, ys, color=colour, linewidth=8 * value, label=note)
            axes.scatter(xs, ys, 750 * (value > 0.99), colour)
        vertices(axes, place)
        axes.set(title=f"{name}: {step.lp_value:.4g}")
        axes.legend(
            loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, handlelength=0.5, columnspacing=1
        )


def stabilisation(figure, it):
    left, right = figure.subplots(1, 2)
    for name, generation, colour in ("plain", it.plain, ORANGE), ("smoothed", it.smoothed, BLUE):
        steps = [step for step in generation.iterations if step.lp_value is not None]
        numbers, optimum = [step.number for step in steps], steps[-1].lp_value
        left.plot(numbers, [s.priced_duals[0] for s in steps], color=colour, linewidth=1)
        right.plot(numbers, [optimum - s.best_bound for s in steps], color=colour, label=name)
    left.set(title="The price of job 0", xlabel="iteration")
    right.set(title="Optimum less the best bound", xlabel="iteration")
    right.set_yscale("symlog", linthresh=1)
    right.yaxis.set_major_formatter("{x:g}")
    right.legend()


def faster_pricing(figure, it):
    *maps, chart = figure.subplots(1, 3, width_ratios=[3, 3, 4])
    visited = {node for path, _ in it.relaxed.values() for node in path.nodes}
    for axes, size in zip(maps, [2, 12], strict=True):
        path = it.relaxed[size][0]
        for arc in path.arcs:
            arrow(axes, it.place[arc.tail], it.place[arc.head], BLUE, 8, bend=0.25)
        vertices(axes, {name: it.place[name] for name in sorted(visited - {"t"}, key=str)}, 220)
        axes.margins(0.2)
        axes.set_title(f"{size} neighbours: cost {path.cost:g}")
    searches = ("discrepancies", it.limited, ORANGE, 5), ("ng neighbours", it.relaxed, BLUE, -13)
    for name, found, colour, offset in searches:
        points = {key: (labels, path.cost) for key, (path, labels) in found.items()}
        chart.semilogx(*zip(*points.values(), strict=True), "o-", color=colour, label=name)
        for key, point in points.items():
            chart.annotate(key, point, (3, offset), textcoords="offset points", color=colour)
    chart.set(xlabel="labels", ylabel="cost of the best path")
    chart.xaxis.set_major_formatter("{x:g}")
    chart.margins(0.12)
    chart.legend()


def plug_in(figure, it):
    axes, oven = figure.subplots(), it.bnp.read("examples/plugin/bakery.json", problem=it.problem)
    ends = [0]
    for colour, batch in zip(COLOURS, it.result.solution["batches"], strict=False):
        bottom = 0
        for name in batch:
            job = oven.jobs[name]
            style = {"align": "edge", "color": colour, "edgecolor": "white"}
            bar = axes.bar(ends[-1], job.size, job.minutes, bottom, **style)
            axes.bar_label(bar, [name], label_type="center", color="white")
            bottom += job.size
        ends.append(ends[-1] + max(oven.jobs[name].minutes for name in batch))
    axes.axhline(oven.capacity, color=GREY, linewidth=0.8)
    axes.set(xlabel="minutes", ylabel="size", xticks=ends)


def proofs(figure, it):
    axes = figure.subplots()
    colour = dict(zip(it.ORDERS, COLOURS, strict=False))
    for x, widths in enumerate(it.earns):
        for k, width in enumerate(widths):
            below = float(sum(it.prices[w] for w in widths[:k]))
            axes.bar(x, float(it.prices[width]), 0.7, below, color=colour[width], edgecolor="white")
    axes.axhline(1, color="black", linewidth=1)
    axes.text(len(it.earns) - 1, 1.03, "what a roll costs", ha="right")
    axes.set_xticks(range(len(it.earns)), ["\n".join(map(str, widths)) for widths in it.earns])
    axes.set(xlabel="pattern", ylabel="what it earns", ylim=(0, 1.2))


PICTURES = [
    compact_models,
    column_generation,
    lagrangian_bound,
    labeling,
    branching,
    stabilisation,
    faster_pricing,
    plug_in,
    proofs,
]


def draw(number, variables, path):
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(8.5, 3.2), layout="constrained")
        PICTURES[number - 1](figure, SimpleNamespace(**variables))
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def main(folder):
    sys.path.insert(0, str(ROOT))
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for name in "examples", "instances":
            shutil.copytree(ROOT / name, name)
        for number, page in enumerate(sorted(COURSE.glob("[1-9]-*.md")), 1):
            variables = {"__name__": "lesson"}
            with contextlib.redirect_stdout(io.StringIO()):
                for code in re.findall("```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
                    exec(code, variables)
            draw(number, variables, folder / f"{number}.svg")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() if sys.argv[1:] else COURSE / "pictures")
