"""Dispatch days across the thesis's recipe: each draw has every factor at a random level."""

import random
import sys

import draws

LEVELS = ("low", "medium", "high")
FACTORS = {
    "locations": ("random", "clustered"),
    "door_use": ("low", "high"),
    **dict.fromkeys(("travel", "drop", "unloading", "window", "staging", "pickers"), LEVELS),
}


def factors(seed: int) -> dict[str, str]:
    levels = random.Random(f"levels {seed}")
    return {name: levels.choice(choices) for name, choices in FACTORS.items()}


def main() -> int:
    options = draws.parser(__doc__, 10, ["bnp", "compact"]).parse_args()
    return draws.exit_status(draws.results("dispatch", options, factors))


if __name__ == "__main__":
    sys.exit(main())
