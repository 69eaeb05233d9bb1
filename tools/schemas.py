"""Writes the JSON Schemas in ``bnp/schemas/`` from the types that read and write each format."""

import json
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from bnp import Result
from bnp.batch.scenarios import Scenarios
from bnp.proof import certificate
from bnp.result import FORMAT_VERSION

FOLDER = Path(__file__).parent.parent / "bnp" / "schemas"
SOLUTIONS = {
    "carriers": "carriers.check.Plan",
    "picker": "picker.check.Schedule",
    "routing": "routing.check.Plan",
    "warehouse": "warehouse.check.Schedule",
}


def schema_of(kind: Any, **constants: Any) -> dict[str, Any]:
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    schema |= TypeAdapter(kind).json_schema()
    schema["properties"] |= {key: {"const": value} for key, value in constants.items()}
    return schema


def schemas() -> Iterator[tuple[str, dict[str, Any]]]:
    yield "result", schema_of(Result, format=FORMAT_VERSION)
    yield "scenarios", schema_of(Scenarios)
    marks = {"format": certificate.FORMAT, "version": certificate.VERSION}
    yield "certificate", schema_of(certificate.Certificate, **marks)
    for problem, solution in SOLUTIONS.items():
        module, _, name = f"bnp.problems.{solution}".rpartition(".")
        yield problem, schema_of(import_module(f"bnp.problems.{problem}").problem.instance)
        yield f"{problem}-solution", schema_of(getattr(import_module(module), name))


if __name__ == "__main__":
    for name, schema in schemas():
        (FOLDER / f"{name}.json").write_text(json.dumps(schema, indent=1) + "\n")
