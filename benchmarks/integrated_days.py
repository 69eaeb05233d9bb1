"""Integrated days: proofs and gaps, and what the other methods cost more. Sites alternate."""

import sys

import draws
import summary


def main() -> int:
    flags = draws.parser(__doc__, 15, ["bnp", "sequential", "alns", "compact"])
    flags.add_argument("--expansion", type=int, default=0, help="truckloads of staging added")
    options = flags.parse_args()
    rows = draws.results(
        "integrated",
        options,
        lambda seed: {"site": ("ambient", "chilled")[seed % 2], "expansion": options.expansion},
    )
    costs = {(row["instance"], row["method"]): row["objective"] for row in rows}
    lines = [
        {"instance": row["instance"], "gap": summary.percent(row["gap"])}
        | {
            f"saving on {method}": summary.percent(
                1 - row["objective"] / theirs if theirs else None
            )
            for method in options.methods
            if method != "bnp"
            for theirs in [costs.get((row["instance"], method))]
        }
        for row in rows
        if row["method"] == "bnp" and row["objective"]
    ]
    if lines and len(options.methods) > 1:
        summary.print_table(lines)
    return draws.exit_status(rows)


if __name__ == "__main__":
    sys.exit(main())
