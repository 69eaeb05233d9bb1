"""Studies whose processes are killed or interrupted, here and on a Dask cluster on loopback."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest


def until(condition):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def gone(pid):
    psutil = pytest.importorskip("psutil")
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Lab:
    """A folder in which the plug-in of gated.py is installed, and the processes started there."""

    def __init__(self, folder):
        self.folder, self.gate, self.processes = folder, folder / "gate", []
        record = folder / "site" / "gated-1.dist-info"
        record.mkdir(parents=True)
        (record / "METADATA").write_text("Metadata-Version: 2.1\nName: gated\nVersion: 1\n")
        (record / "entry_points.txt").write_text("[bnp.problems]\ngated = gated:problem\n")
        shutil.copy(Path(__file__).with_name("gated.py"), record.parent)
        (folder / "log").touch()
        path = os.pathsep.join(filter(None, [str(record.parent), os.getenv("PYTHONPATH")]))
        self.environment = os.environ | {"PYTHONPATH": path, "GATED_LOG": str(folder / "log")}

    def write(self, name, gated=False, **keys):
        data = {"problem": "gated", "gate": str(self.gate) if gated else None, **keys}
        (self.folder / f"{name}.json").write_text(json.dumps(data))

    def start(self, command, within=".", **streams):
        (self.folder / within).mkdir(exist_ok=True)
        arguments = [sys.executable, "-m", *command.split()]
        options = {"cwd": self.folder / within, "env": self.environment, "text": True}
        self.processes.append(subprocess.Popen(arguments, **options, **streams))
        return self.processes[-1]

    def batch(self, arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return self.start(f"bnp batch {arguments} --output out", **pipes)

    def solves(self, name):
        """The process and the parent of each solve of this instance so far."""
        lines = map(str.split, (self.folder / "log").read_text().splitlines())
        return [(int(pid), int(parent)) for solved, pid, parent in lines if solved == name]

    def result(self, name):
        path = self.folder / "out" / f"{name}.json"
        return json.loads(path.read_text()) if path.exists() else None

    def summary(self, column="status"):
        with open(self.folder / "out" / "summary.csv", encoding="utf-8-sig") as file:
            return {row["name"]: row[column] for row in csv.DictReader(file)}


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    yield lab
    for process in lab.processes:
        with process:
            process.kill()


def ending(process):
    _, log = process.communicate(timeout=60)
    assert "Traceback" not in log
    return process.returncode, log


def test_a_killed_study_leaves_no_worker_and_resumes_where_it_was(lab):
    lab.write("a")
    lab.write("b", gated=True)
    lab.write("c", gated=True)
    study = lab.batch("a.json b.json c.json --jobs 2")
    until(lambda: lab.solves("b") and lab.solves("c"))  # so two are solved at a time
    first = until(lambda: lab.result("a"))
    study.kill()
    until(lambda: all(gone(pid) for name in "bc" for pid, _ in lab.solves(name)))
    assert lab.result("b") is None
    lab.gate.touch()
    status, log = ending(lab.batch("a.json b.json c.json --jobs 1"))
    assert (status, "1 of 3 results are already there" in log) == (0, True)
    assert [len(lab.solves(name)) for name in "abc"] == [1, 2, 2]
    assert lab.result("a") == first
    assert lab.summary() == dict.fromkeys("abc", "optimal")


def test_a_study_goes_on_past_dead_workers_and_faulty_plug_ins(lab):
    lab.write("killed", gated=True)
    lab.write("crashes", fault="crash")
    lab.write("raises", fault="raise")
    lab.write("fine")
    study = lab.batch("killed.json crashes.json raises.json fine.json --jobs 1")
    os.kill(until(lambda: lab.solves("killed"))[0][0], signal.SIGKILL)
    until(lambda: len(lab.solves("killed")) == 2)
    lab.gate.touch()
    status, log = ending(study)
    assert status == 2
    assert list(lab.summary().values()) == ["optimal", "error", "error", "optimal"]
    notes = lab.summary("note")
    assert "its worker died (signal 9" in notes["killed"] and notes["killed"] in log
    assert "its worker died 2 times" in notes["crashes"] and notes["crashes"] in log
    assert notes["raises"] == "ZeroDivisionError('a bug')"


def test_ctrl_c_keeps_the_best_so_far_and_a_second_does_not_wait(lab):
    lab.write("a", gated=True, cost=7)
    lab.write("b", gated=True, fault="deaf")
    lab.write("c")
    study = lab.batch("a.json b.json c.json --jobs 2")
    until(lambda: lab.solves("a") and lab.solves("b"))
    study.send_signal(signal.SIGINT)
    result = until(lambda: lab.result("a"))
    assert (result["objective"], result["interrupted"]) == (7, True)
    study.send_signal(signal.SIGINT)
    assert ending(study)[0] == 130
    assert lab.summary() == {"a": "feasible", "b": "pending", "c": "pending"}
    lab.gate.touch()
    assert ending(lab.batch("a.json"))[0] == 0
    assert lab.result("a")["status"] == "optimal"


def test_a_dask_cluster_that_loses_a_worker(lab, instances):
    pytest.importorskip("distributed", reason='Dask is not installed: pip install ".[dask]"')
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    scheduler = lab.start(f"dask scheduler {local} --port 0 --scheduler-file address", "scheduler")
    note = lab.folder / "scheduler" / "address"
    until(lambda: note.exists() and note.read_text().rstrip().endswith("}"))
    address = json.loads(note.read_text())["address"]
    # Each has a folder of its own, in which the study's relative paths lead nowhere.
    command = f"dask worker {address} {local} --nthreads 1 --no-nanny --local-directory ."
    workers = {it.pid: it for it in (lab.start(command, within=name) for name in ("w1", "w2"))}

    lab.write("a", gated=True)
    lab.write("b", gated=True)
    shutil.copy(instances / "picker-example.json", lab.folder)
    study = lab.batch(f"a.json b.json picker-example.json --report --scheduler {address}")
    until(lambda: lab.solves("a") and lab.solves("b"))
    (solver, host), (_, other) = lab.solves("a")[0], lab.solves("b")[0]
    assert {host, other} == workers.keys()
    workers[host].kill()
    until(lambda: gone(solver))
    assert any("has died" in line for line in study.stderr)
    lab.gate.touch()
    assert ending(study)[0] == 0
    assert [parent for _, parent in lab.solves("a")] == [host, other]
    assert lab.summary("objective") == {"a": "10", "b": "10", "picker-example": "660"}
    assert "batch a" in (lab.folder / "out" / "picker-example.html").read_text()

    # No solve is left running after Ctrl-C, a killed study, or a lost scheduler.
    lab.gate.unlink()
    for name, sign in ("c", signal.SIGINT), ("d", signal.SIGKILL), ("e", signal.SIGKILL):
        lab.write(name, gated=True)
        study = lab.batch(f"{name}.json --scheduler {address}")
        solver, _ = until(lambda name=name: lab.solves(name))[0]
        (scheduler if name == "e" else study).send_signal(sign)
        until(lambda solver=solver: gone(solver))
        if name == "c":
            assert ending(study)[0] == 130
    assert (lab.result("c")["interrupted"], lab.result("d")) == (True, None)
