"""Scenarios: changes to the keys of an instance, whatever its problem."""

import copy
import difflib
import math
import operator
import os
import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, StrictStr, ValidationError, model_validator

from bnp.clock import plain
from bnp.fields import FieldError, shown
from bnp.files.documents import Document
from bnp.files.messages import Place, blaming, locate
from bnp.problem import Instance, Record

MAX_SCENARIOS = 1000
BASE = "base"
"""The name of the instance as it is."""

_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "scale": operator.mul,
    "add": operator.add,
    "at_least": max,
    "at_most": min,
}


def _leaves(changes: dict[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[tuple, Any]]:
    """TOML turns ``shifts.start = 5`` into nested tables. This gives the paths back."""
    for key, value in changes.items():
        steps = (*path, key)
        yield from _leaves(value, steps) if isinstance(value, dict) and value else [(steps, value)]


def _only_numbers(changes: dict[str, Any]) -> dict[str, Any]:
    for path, value in _leaves(changes):
        if not _is_number(value) or not abs(value) <= 1e9:
            raise FieldError(path, f"expected a number within 1e9 of 0, not {shown(value)}")
    return changes


def _only_lists(changes: dict[str, Any]) -> dict[str, Any]:
    for path, value in _leaves(changes):
        if not isinstance(value, list):
            raise FieldError(path, f"expected a list of new entries, not {shown(value)}")
    return changes


_Numbers = Annotated[dict[str, Any], AfterValidator(_only_numbers)]


class Scenario(Record):
    """Its changes apply in the order of its fields."""

    name: Annotated[StrictStr, Field(min_length=1, max_length=60)]
    remove: tuple[StrictStr, ...] = ()
    scale: _Numbers = Field(default_factory=dict)
    add: _Numbers = Field(default_factory=dict)
    at_least: _Numbers = Field(default_factory=dict)
    at_most: _Numbers = Field(default_factory=dict)
    set: dict[str, Any] = Field(default_factory=dict)
    append: Annotated[dict[str, Any], AfterValidator(_only_lists)] = Field(default_factory=dict)

    @property
    def slug(self) -> str:
        """The name as a part of a file's name."""
        words = re.findall(r"[\w.+-]+", unicodedata.normalize("NFC", self.name))
        return "-".join(words).strip(".") or "scenario"

    def apply(self, instance: Instance, origin: str) -> Instance:
        """The changed instance. ``origin`` begins the message of an ``InputError``."""
        data = instance.model_dump(mode="json", by_alias=True, exclude_none=True)
        with blaming(origin):
            scaled = self._change(data)
        with blaming(lambda place: locate(origin, place, data)):
            return _validated(type(instance), data, scaled)

    def _change(self, data: dict[str, Any]) -> dict[Place, tuple[Any, Any]]:
        """Returns the holder and the key of each number that was scaled, by its place."""
        for text in self.remove:
            for holder, key, _ in reversed(_find(data, "remove", text.split("."))):
                del holder[key]
        scaled = {}
        for verb, combine in _ARITHMETIC.items():
            for path, operand in _leaves(getattr(self, verb)):
                numbers = [it for slot in _find(data, verb, path) for it in _numbers(*slot)]
                if not numbers:
                    raise FieldError((verb, *path), "holds no number")
                for holder, key, place in numbers:
                    holder[key] = plain(round(combine(holder[key], operand), 9))
                    if verb == "scale":
                        scaled[place] = holder, key
        for path, value in _leaves(self.set):
            for holder, key, _ in _find(data, "set", path):
                holder[key] = copy.deepcopy(value)
        for path, entries in _leaves(self.append):
            for holder, key, _ in _find(data, "append", path):
                if not isinstance(holder[key], list):
                    raise FieldError(("append", *path), "holds no list")
                holder[key] += copy.deepcopy(entries)
        return scaled


class Scenarios(Record):
    scenario: Annotated[tuple[Scenario, ...], Field(min_length=1, max_length=MAX_SCENARIOS)]

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        taken = {BASE: "the unchanged instance"}
        for index, scenario in enumerate(self.scenario):
            if other := taken.get(slug := scenario.slug.casefold()):
                cause = f"{shown(scenario.name)} is too like the name of {other}"
                raise FieldError(("scenario", index, "name"), cause)
            taken[slug] = f"scenario[{index}]"
        return self


def read_scenarios(path: str | os.PathLike[str]) -> tuple[Scenario, ...]:
    document = Document.load(path)
    with blaming(str(document.path)):
        return Scenarios.model_validate(document.data(default="TOML")).scenario


_Slot = tuple[Any, Any, Place]
"""A dict or a list, a key or an index of it, and the place of that in the instance."""


def _find(data: dict[str, Any], verb: str, path: tuple[str, ...] | list[str]) -> list[_Slot]:
    """All that a path names. Only ``set`` may name a key that is not there."""
    values: list[tuple[Any, Place]] = [(data, ())]
    for depth, step in enumerate(path, 1):
        slots = [slot for value, place in values for slot in _step(value, step, place)]
        present = [(it, key, at) for it, key, at in slots if isinstance(it, list) or key in it]
        # A new key is for the instance's own rules to judge. Within a list, it may be a wrong id.
        new = verb == "set" and slots and (depth == len(path) or isinstance(values[0][0], dict))
        if not present and not new:
            keys = {key for holder, _, _ in slots for key in holder}
            close = difflib.get_close_matches(step[:100], keys, n=1)
            hint = f"; did you mean {close[0]!r}?" if close else ""
            raise FieldError((verb, *path[:depth]), f"the instance has no such key or id{hint}")
        if depth == len(path):
            return slots if verb == "set" else present
        values = [(it[key], at) for it, key, at in present] or [
            (it.setdefault(key, {}), at) for it, key, at in slots
        ]
    return []


def _step(value: Any, step: str, place: Place) -> list[_Slot]:
    """In a list, a step is a key of every entry, or else the id or the index of one."""
    if isinstance(value, dict):
        return [(value, step, (*place, step))]
    if not isinstance(value, list):
        return []
    records = {index: entry for index, entry in enumerate(value) if isinstance(entry, dict)}
    if not any(step in record for record in records.values()):
        ids = {str(record["id"]): index for index, record in records.items() if "id" in record}
        indices = ids or {str(index): index for index in range(len(value))}
        if step in indices:
            return [(value, indices[step], (*place, indices[step]))]
    return [(record, step, (*place, index, step)) for index, record in records.items()]


def _numbers(holder: Any, key: Any, place: Place) -> Iterator[_Slot]:
    """A number, or all those in a list and in its lists."""
    value = holder[key]
    if _is_number(value):
        yield holder, key, place
    for index in range(len(value) if isinstance(value, list) else 0):
        yield from _numbers(value, index, (*place, index))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _validated(kind: type[Instance], data: Any, scaled: dict[Place, tuple[Any, Any]]) -> Instance:
    """A scaled number keeps its fraction wherever the instance takes one."""
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        for fault in error.errors():
            whole = fault["type"].startswith("int_") or "whole number" in fault["msg"]
            if whole and fault["loc"] in scaled and _is_number(fault["input"]):
                holder, key = scaled[fault["loc"]]
                holder[key] = math.floor(fault["input"] + 0.5)
    return kind.model_validate(data)
