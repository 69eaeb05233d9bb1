"""What docks, leasing and crossdock have in common."""

import pytest

import bnp
from bnp.problems.doors import program

PROBLEMS = pytest.mark.parametrize("problem", ["docks", "leasing", "crossdock"])


@PROBLEMS
def test_a_tiny_draw_is_proven_certified_and_drawn(problem, tmp_path):
    day, proof, page = bnp.generate(problem, tiny=True), tmp_path / "proof", tmp_path / "page.html"
    compact = bnp.solve(day, method="compact", report=page)
    certified = bnp.solve(day, certificate=proof)
    verified = bnp.verify(day, proof)
    assert (compact.status, certified.status, verified.status) == ("optimal",) * 3
    assert compact.objective == certified.objective == pytest.approx(float(verified.lower_bound))
    assert "Doors" in page.read_text("utf-8")


@PROBLEMS
def test_a_stopped_run_claims_no_more_than_its_certificate(problem, tmp_path):
    day = bnp.generate(problem, tiny=True)
    result = bnp.solve(day, certificate=tmp_path / "proof", time_limit=0)
    assert result.lower_bound is None
    assert bnp.verify(day, tmp_path / "proof").status != "optimal"


@pytest.mark.parametrize("method", ["bnp", "compact"])
@PROBLEMS
def test_a_day_without_trucks_costs_nothing(problem, method):
    data = bnp.generate(problem, tiny=True).to_dict()
    for part in data.get("companies", [data]):
        part.update(
            {key: [] for key in ("trucks", "inbound", "outbound", "requests") if key in part}
        )
    result = bnp.solve(data, method=method)
    assert (result.status, result.objective) == ("optimal", 0)


@PROBLEMS
def test_a_mip_that_is_too_large_is_refused(problem, monkeypatch):
    monkeypatch.setattr(program, "MAX_SIZE", 50)
    with pytest.raises(bnp.InputError, match="more than 50 variables"):
        bnp.solve(bnp.generate(problem, tiny=True), method="compact")


@PROBLEMS
def test_a_stop_ends_the_building_of_a_mip(problem, monkeypatch):
    monkeypatch.setattr(program.Program, "solve", lambda *_: pytest.fail("it was built in full"))
    result = bnp.solve(bnp.generate(problem), method="compact", time_limit=0)
    assert result.status == "unknown"
