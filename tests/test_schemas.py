"""The shipped JSON Schemas fit the files that bnp reads and writes."""

import gzip
import json
import runpy
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

import bnp

ROOT = Path(__file__).parent.parent
TOOL = runpy.run_path(str(ROOT / "tools" / "schemas.py"))


def shipped(name):
    return json.loads((ROOT / "bnp" / "schemas" / f"{name}.json").read_text())


def faults(name, data):
    return [error.message for error in Draft202012Validator(shipped(name)).iter_errors(data)]


def keys(schema):
    """What a schema says of keys. The rest of its wording may change with pydantic's version."""
    parts = {"": schema, **schema.get("$defs", {})}
    return {name: (set(it.get("properties", ())), it.get("required")) for name, it in parts.items()}


def test_they_are_current():
    for name, schema in TOOL["schemas"]():
        Draft202012Validator.check_schema(shipped(name))
        assert keys(shipped(name)) == keys(schema), "run tools/schemas.py"
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert project["entry-points"]["bnp.problems"].keys() == TOOL["SOLUTIONS"].keys()


def test_the_examples_fit(instances):
    for path in instances.glob("*.json"):
        data = json.loads(path.read_text())
        assert faults(data["problem"], data) == [], path
    for path in instances.glob("*scenarios*.toml"):
        assert faults("scenarios", tomllib.loads(path.read_text())) == [], path


@pytest.mark.parametrize("problem", TOOL["SOLUTIONS"])
def test_results_and_certificates_fit(problem, tmp_path):
    proof = tmp_path / "proof"
    result = bnp.solve(bnp.generate(problem, tiny=True), certificate=proof)
    assert faults("result", json.loads(json.dumps(result.to_dict()))) == []
    assert faults(f"{problem}-solution", json.loads(json.dumps(result.solution))) == []
    assert faults("certificate", json.loads(gzip.decompress(proof.read_bytes()))) == []
    assert bnp.verify(bnp.generate(problem, tiny=True), proof).ok


def test_mistakes_do_not_fit(example):
    example["batches"][0] |= {"duration": -1, "lates": 5}
    assert len(faults("picker", example)) == 2
