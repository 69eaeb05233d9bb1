"""The file of a certificate: JSON in gzip. ``docs/certificates.md`` describes it."""

import gzip
import json
import numbers
import zlib
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Discriminator, Field, Tag

from bnp.errors import InputError
from bnp.fields import shown
from bnp.files.messages import blaming
from bnp.files.writing import write_bytes
from bnp.problem import Record

FORMAT, VERSION = "bnp-certificate", 1
MAX_BYTES = 128 * 2**20
"""Of the unpacked text."""
MAX_NESTING = 20
"""Of the tuples within a feature."""


def as_feature(data: Any, depth: int = 0) -> Any:
    """The feature that JSON data names. Any feature that a certificate can name maps to itself."""
    if isinstance(data, list | tuple) and depth < MAX_NESTING:
        return tuple(as_feature(part, depth + 1) for part in data)
    if data is None or isinstance(data, str | float):
        return data
    if isinstance(data, numbers.Integral):
        return int(data)
    raise ValueError("a feature is text, a number, or a list of those")


Whole = Annotated[int, Field(strict=True, gt=-(10**100), lt=10**100)]
Place = Annotated[int, Field(strict=True, ge=0)]
Name = Annotated[Any, AfterValidator(as_feature)]


class Leaf(Record):
    """Duals at which no column has a negative reduced cost, in units of 1 / ``scale``."""

    scale: Annotated[Whole, Field(gt=0)]
    subproblems: list[Whole]
    rows: list[Whole]
    decisions: list[Whole]
    """One for each branch from the root to here; 0 for a pair."""
    cuts: list[tuple[Place, Whole]]


class SumBranch(Record):
    """In the first child the sum is ``at_most``, and in the second ``at_least``."""

    sum: list[tuple[Name, Whole]]
    at_most: Whole
    at_least: Whole


class PairBranch(Record):
    """In the first child the two items are apart, and in the second together."""

    pair: tuple[Name, Name]


class OwnCut(Record):
    witness: Any


class RankOne(Record):
    members: list[Name]
    memory: list[Name]


def _by_key(*keys: str) -> Discriminator:
    def kind(data: Any) -> str:
        return next((key for key in keys if isinstance(data, dict) and key in data), keys[-1])

    return Discriminator(kind)


Node = Annotated[
    Annotated[SumBranch, Tag("sum")]
    | Annotated[PairBranch, Tag("pair")]
    | Annotated[Leaf, Tag("scale")],
    _by_key("sum", "pair", "scale"),
]
Cut = Annotated[
    Annotated[OwnCut, Tag("witness")] | Annotated[RankOne, Tag("members")],
    _by_key("witness", "members"),
]


class Certificate(Record):
    problem: str | None
    name: str | None
    solution: Any
    claim: Annotated[str, Field(pattern=r"^(infeasible|-?[0-9]{1,99}(/[1-9][0-9]{0,99})?)$")] | None
    """A lower bound as a fraction, or ``"infeasible"``."""
    tree: list[Node]
    """Each branch is followed by its first subtree, and then by its second."""
    cuts: list[Cut]
    neighbourhoods: list[list[list[Place]]]
    """By subproblem and item, the vertices that remember it. A hint, on which nothing rests."""


def write(path: Path, **fields: Any) -> None:
    empty: dict[str, Any] = {"claim": None, "tree": [], "cuts": [], "neighbourhoods": []}
    data = {"format": FORMAT, "version": VERSION} | empty | fields
    text = json.dumps(data, separators=(",", ":")).encode()
    if len(text) > MAX_BYTES:
        raise InputError(f"{path}: the proof is larger than {MAX_BYTES >> 20} MB; set a node limit")
    write_bytes(path, gzip.compress(text, compresslevel=6, mtime=0))


def read(path: Path) -> Certificate:
    try:
        with gzip.open(path) as file:
            text = file.read(MAX_BYTES + 1)
    except EOFError:
        raise InputError(f"{path}: the certificate is cut off") from None
    except (gzip.BadGzipFile, zlib.error):
        raise InputError(f"{path}: not a certificate, or a damaged one") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read the file: {cause}") from None
    if len(text) > MAX_BYTES:
        raise InputError(f"{path}: the certificate unpacks to more than {MAX_BYTES >> 20} MB")
    try:
        data = json.loads(text)
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict) or data.pop("format", None) != FORMAT:
        raise InputError(f"{path}: not a certificate, or a damaged one")
    if (version := data.pop("version", None)) != VERSION:
        raise InputError(f"{path}: a certificate of version {shown(version)} needs a newer bnp")
    with blaming(str(path)):
        return Certificate.model_validate(data)
