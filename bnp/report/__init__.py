"""The report of a solve. A plug-in's ``plot`` describes its solution by the figures named here."""

from bnp.report.figures import Bar, Figure, Gantt, Lane, Map, Route, Site, Steps, TimeAxis

__all__ = ["Bar", "Figure", "Gantt", "Lane", "Map", "Route", "Site", "Steps", "TimeAxis"]
