"""Draws the stores of the retailer in Rijal's case studies."""

import math
import random
from typing import Any

OPENING = (240, 1260, 1050)
"""When a window opens: the published range, as a triangle with the published mean of 850."""


def draw_store(
    rng: random.Random, away: float, bearing: float, demand: float, service: float, width: float
) -> dict[str, Any]:
    """A store so many minutes from the depot, at a bearing in degrees, with a window that wide."""
    earliest = round(rng.triangular(*OPENING))
    return {
        "x": round(away * math.cos(math.radians(bearing)), 1),
        "y": round(away * math.sin(math.radians(bearing)), 1),
        "demand": round(demand),
        "service": round(service),
        "earliest": earliest,
        "latest": earliest + round(width),
    }
