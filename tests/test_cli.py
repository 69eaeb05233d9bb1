"""The commands as a script sees them: files, output and exit status."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager, redirect_stdout
from unittest.mock import Mock

import pytest

from bnp import api
from bnp.cli import commands, main


@pytest.fixture
def bnp(tmp_path, instances, monkeypatch, capsys):
    """Runs a command in a folder that holds the example instances."""
    shutil.copytree(instances, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda command: (main(command.split()), *capsys.readouterr())


def test_solve_writes_a_result_that_check_and_bound_accept(bnp, tmp_path):
    status, out, log = bnp("solve picker-example.json --output result.json")
    result = json.loads((tmp_path / "result.json").read_text())
    expected = {"format": 1, "problem": "picker", "name": "example", "status": "optimal", "gap": 0}
    assert status == 0
    assert result.items() >= (expected | {"objective": 660, "lower_bound": 660}).items()
    assert "shift_start" in out and "optimal: objective 660" in out
    assert "incumbent" in log and "\x1b" not in log
    assert bnp("check picker-example.json result.json") == (0, "valid: cost 660\n", "")
    assert "% above optimal" in bnp("bound picker-example.json --against result.json")[1]


@pytest.mark.parametrize("output", ["plan.csv", "plan.xlsx"])
def test_from_a_planners_table_to_a_schedule_and_back(bnp, output):
    day = "picker-night.csv --rules picker-night.toml"
    answer = bnp(f"solve {day} --method compact --quiet --output {output}")
    assert answer == (0, "optimal: objective 600\n", "")
    assert bnp(f"check {output} {output}")[0] == 2
    assert bnp(f"check {day} {output}")[:2] == (0, "valid: cost 600\n")


def test_a_failed_check_names_the_rule_and_exits_with_1(bnp, tmp_path, schedule):
    schedule["shifts"][1]["tasks"][0]["batch"] = "\x1b[2J"
    (tmp_path / "theirs.json").write_text(json.dumps({"solution": schedule}))
    status, out, _ = bnp("check picker-example.json theirs.json")
    assert status == 1
    assert out.startswith("batch a is not picked\nbatch \\x1b[2J is not in the instance\n")


def test_infeasible_is_an_answer_and_replaces_an_old_schedule(bnp, tmp_path, example):
    example["shifts"]["starts"] = [240]
    (tmp_path / "late.json").write_text(json.dumps(example))
    (tmp_path / "plan.csv").write_text("yesterday")
    status, out, _ = bnp("solve late.json --output plan.csv")
    assert (status, out.startswith("infeasible: no shift can finish batch a")) == (0, True)
    assert "infeasible" in (tmp_path / "plan.csv").read_text()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required: COMMAND"),
        ("solve nowhere.json", "nowhere.json: cannot read the file"),
        ("solve picker-example.json --time-limit soon", "--time-limit"),
        ("solve picker-example.json --problem chess", "unknown problem 'chess'"),
        ("solve picker-example.json --output no/result.json", "its folder does not exist"),
        ("solve picker-example.json --output picker-example.json", "would overwrite an input"),
        ("solve picker-example.json --output plan.xls", "use .json, .csv or .xlsx"),
        ("generate picker --mean 5", "mean: must be greater than or equal to 16"),
        ("generate picker --tiny --batches 9", "tiny sets the size"),
    ],
)
def test_bad_input_gets_one_line_and_exits_with_2(bnp, command, message):
    status, out, error = bnp(command)
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert message in error


FILES = ["--output r.json", "--output r.xlsx", "--certificate r.cert", "--report r.html"]
needs_dev_full = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")


@contextmanager
def no_room():
    """Files can be made, as on a full disk, but the system refuses their first byte."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("flag", FILES)
def test_a_full_disk_or_a_loop_of_links_is_found_before_solving(bnp, tmp_path, flag):
    name, before = flag.split()[1], set(tmp_path.iterdir())
    with no_room():
        answer = bnp(f"solve picker-example.json {flag}")
    assert answer == (2, "", f"bnp: error: {name}: cannot write the file: File too large\n")
    assert set(tmp_path.iterdir()) == before
    (tmp_path / name).symlink_to(name)
    status, out, error = bnp(f"solve picker-example.json {flag}")
    assert (status, out, error.count("\n"), "symbolic links" in error) == (2, "", 1, True)


@pytest.mark.parametrize("flag", FILES)
def test_the_answer_is_printed_if_the_disk_fills_during_the_solve(bnp, tmp_path, flag, monkeypatch):
    before, from_run = set(tmp_path.iterdir()), api.Result.from_run
    monkeypatch.setattr(tempfile, "tempdir", None)
    with ExitStack() as disk:
        monkeypatch.setattr(
            api.Result, "from_run", lambda *it: disk.enter_context(no_room()) or from_run(*it)
        )
        status, out, error = bnp(f"solve picker-example.json --quiet {flag}")
    assert (status, json.loads(out)["objective"]) == (2, 660)
    assert error.startswith(f"bnp: error: {flag.split()[1]}: cannot write the file")
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize("mishap", [KeyboardInterrupt, ZeroDivisionError])
def test_nor_is_it_lost_to_ctrl_c_or_to_a_faulty_writer(bnp, monkeypatch, mishap):
    monkeypatch.setattr(commands, "write_table", Mock(side_effect=mishap))
    status, out, _ = bnp("solve picker-example.json --output plan.csv")
    assert (status, json.loads(out)["objective"]) == (2, 660)


@needs_dev_full
def test_a_full_disk_under_the_log_does_not_stop_the_solve(instances):
    command = [sys.executable, "-m", "bnp", "solve", instances / "picker-example.json"]
    with open("/dev/full", "w") as full:
        done = subprocess.run([*command, "--output", "-"], stdout=subprocess.PIPE, stderr=full)
    assert (done.returncode, json.loads(done.stdout)["objective"]) == (0, 660)


@needs_dev_full
@pytest.mark.parametrize("command", ["solve picker-example.json --quiet", "generate picker"])
def test_a_full_standard_output_is_named_and_a_result_goes_to_standard_error(bnp, command):
    with open("/dev/full", "w") as full, redirect_stdout(full):
        status, _, error = bnp(command)
    *answer, last = error.splitlines()
    assert status == 2
    assert last == "bnp: error: cannot write to standard output: No space left on device"
    assert json.loads("".join(answer))["objective"] == 660 if "solve" in command else not answer


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("tiny", "--seed 1 --tiny"),
        ("40", "--seed 1"),
        ("80", "--seed 5 --batches 80 --departures 10 --pattern waveless --structure 5"),
    ],
)
def test_the_example_instances_are_what_generate_draws(bnp, instances, name, flags):
    status, out, _ = bnp(f"generate picker {flags}")
    assert (status, out) == (0, (instances / f"picker-{name}.json").read_text())


def test_ctrl_c_writes_the_result_and_exits_with_130(bnp, tmp_path):
    bnp("generate picker --batches 11 --structure 6 --output day.json")
    command = "-m bnp solve day.json --method compact --output result.json"
    with subprocess.Popen([sys.executable, *command.split()], stderr=subprocess.PIPE) as process:
        process.stderr.readline()  # The log has begun, so the solve is under way.
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert process.returncode == 130
    assert json.loads((tmp_path / "result.json").read_text())["interrupted"]


@pytest.mark.parametrize(
    ("command", "unwanted"),
    [("--help", {"pydantic", "numpy"}), ("generate picker", {"pyscipopt", "numpy", "openpyxl"})],
)
def test_a_command_imports_only_what_it_needs(command, unwanted):
    arguments = [sys.executable, "-X", "importtime", "-m", "bnp", *command.split()]
    report = subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
    assert not unwanted & {line.split("|")[-1].strip() for line in report.splitlines()}
