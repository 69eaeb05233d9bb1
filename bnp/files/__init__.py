"""Reads and writes the files of every problem: JSON, TOML, CSV and xlsx."""
