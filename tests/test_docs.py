"""The code of the README and of the docs runs.

A page's blocks run in order, in a folder that holds ``instances/`` and ``examples/``. Its Python
blocks share a namespace. Of a shell block, the lines that start with ``bnp`` or with
``python examples/`` run. Two comments count, on the line before a fence:

    <!-- not run: the reason -->    for a fragment, or for what takes too long
    <!-- output -->                 for a text block that shows what the block before it prints
"""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path
from textwrap import dedent

import pytest

from bnp.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"(?:<!-- (?P<mark>output|not run: .+?) -->\n)?"
    r"^(?P<fence> *```+)(?P<language>\w*).*\n(?P<code>(?:.*\n)*?)(?P=fence)$",
    re.MULTILINE,
)


def run_commands(code):
    for line in code.replace("\\\n", " ").splitlines():
        line = line.removeprefix("$ ")
        if line.startswith("bnp "):
            assert exit_status(main, shlex.split(line, comments=True)[1:]) == 0, line
        elif line.startswith("python examples/"):
            assert exit_status(run_script, shlex.split(line, comments=True)[1:]) == 0, line


def run_script(arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", arguments)
        runpy.run_path(arguments[0], run_name="__main__")


def exit_status(function, arguments):
    try:
        return function(arguments) or 0
    except SystemExit as leaving:
        return leaving.code or 0


def run_page(page, capsys):
    text, namespace, printed = page.read_text("utf-8"), {"__name__": "__main__"}, ""
    for block in BLOCK.finditer(text):
        code, line = dedent(block["code"]), text.count("\n", 0, block.start("code"))
        if block["mark"] == "output":
            assert printed == code, f"{page.name}, line {line}: the output shown is out of date"
        elif block["mark"] is None:
            if block["language"] in ("python", "py"):  # padded, so that tracebacks show the page
                exec(compile("\n" * line + code, str(page), "exec"), namespace)
            elif block["language"] in ("sh", "bash", "shell", "console"):
                run_commands(code)
            printed = capsys.readouterr().out


@pytest.fixture
def clone(tmp_path, monkeypatch):
    for folder in ("instances", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    for name in [name for name in sys.modules if name.partition(".")[0] == "examples"]:
        del sys.modules[name]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_page(page, clone, capsys):
    run_page(page, capsys)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("```python\nx = 0\n```\n\n```python\n1 / x\n```\n", ZeroDivisionError),
        ("- In a list:\n\n  ```python\n  1 / 0\n  ```\n", ZeroDivisionError),
        ("<!-- not run: -->\n```python\n1 / 0\n```\n", ZeroDivisionError),
        ("```sh\nbnp solve \\\n  missing.json  # a comment\n```\n", AssertionError),
        ("```sh\npython examples/coloring.py missing.col\n```\n", AssertionError),
        ("```python\nprint(1)\n```\n\n<!-- output -->\n```text\n2\n```\n", AssertionError),
    ],
)
def test_a_wrong_page_fails(text, error, clone, capsys):
    (clone / "page.md").write_text(text)
    with pytest.raises(error):
        run_page(clone / "page.md", capsys)
