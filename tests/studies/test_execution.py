"""Resuming, workers and the cluster. No result may depend on any of them."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from findings import case
from helpers import CASES, ROOT, wait_until

import impactfem
from impactfem.analysis.setup import structures
from impactfem.model.materials import library
from impactfem.studies.execution import runner

VARY = {"bodies.armature.mass": "20..40 g"}


@pytest.fixture
def solenoid(tmp_path):
    """A copy that a test may change, with its table."""
    for name in ("solenoid.toml", "solenoid-map.csv"):
        shutil.copy(CASES / name, tmp_path)
    return tmp_path / "solenoid.toml"


@pytest.fixture
def ran(monkeypatch):
    """One entry for each design that this process runs."""
    calls, evaluate = [], runner.evaluate_design
    monkeypatch.setattr(runner, "evaluate_design", lambda *arguments: calls.append(1) or evaluate(*arguments))
    return calls


def saved(folder):
    return list(Path(folder).glob("designs/*.json.gz"))


def group_is_gone(process):
    """The dead that nobody has reaped yet do not count."""
    states = subprocess.run(["ps", "-eo", "pgid=,stat="], capture_output=True, text=True).stdout.splitlines()
    return not any(line.split()[0] == str(process.pid) and "Z" not in line for line in states)


@pytest.mark.skipif(os.name != "posix" or not shutil.which("ps"), reason="needs signals and ps")
def test_a_killed_study_resumes_with_nothing_lost_or_repeated(solenoid, tmp_path, ran):
    flags = ["--vary", "bodies.armature.mass=20..40 g", "--points", "40", "--jobs", "2", "--out", tmp_path / "s"]
    process = subprocess.Popen([sys.executable, "-m", "impactfem", "sweep", solenoid, *flags], start_new_session=True)
    try:
        wait_until(lambda: len(saved(tmp_path / "s")) >= 10)
    finally:
        process.kill()
        process.wait()
    wait_until(lambda: group_is_gone(process))
    saved(tmp_path / "s")[0].write_bytes(b"cut off")
    before, model = len(saved(tmp_path / "s")), impactfem.load(solenoid)
    resumed = impactfem.sweep(model, VARY, points=40, jobs=1, folder=tmp_path / "s")
    assert before < 40 and len(ran) == 40 - before + 1
    assert resumed.to_json() == impactfem.sweep(model, VARY, points=40, jobs=1).to_json()


def test_ctrl_c_and_a_full_disk_keep_what_is_done(solenoid, tmp_path, ran, monkeypatch):
    said, model, options = [], impactfem.load(solenoid), {"points": 6, "jobs": 1, "folder": tmp_path / "s"}

    def interrupt(text):
        said.append(text)
        if "2 of 6" in text:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        impactfem.sweep(model, VARY, progress=interrupt, **options)
    assert "the same command resumes" in said[-1]
    write = Path.write_bytes

    def half_written(path, content):
        if path.suffix == ".gz" and len(saved(tmp_path / "s")) == 4:
            write(path, content[:10])
            raise OSError(28, "No space left on device")
        return write(path, content)

    with monkeypatch.context() as patch, pytest.raises(impactfem.InputError, match=r"No space left.*resumes"):
        patch.setattr(Path, "write_bytes", half_written)
        impactfem.sweep(model, VARY, **options)
    assert len(impactfem.sweep(model, VARY, **options).runs) == 6
    assert len(ran) == 7 and not list(tmp_path.glob("s/designs/.*"))


def test_a_changed_table_is_noticed_and_a_comment_is_not(solenoid, tmp_path, ran):
    def speeds():
        found = impactfem.sweep(impactfem.load(solenoid), VARY, points=2, folder=tmp_path / "s", progress=said.append)
        return found.figures["strokes.pull.impacts.pole.0.speed"]

    said = []
    first = speeds()
    solenoid.write_text(solenoid.read_text() + "\n# a remark\n")
    assert (speeds(), len(ran)) == (first, 2) and not any("has changed" in text for text in said)
    table = tmp_path / "solenoid-map.csv"
    table.write_text(table.read_text().replace("[N]", "[lbf]"))
    assert speeds()[0] > 1.5 * first[0] and any("has changed" in text for text in said)


def test_a_message_names_the_users_file_and_not_the_workers_copy(solenoid, tmp_path):
    (tmp_path / "bad.csv").write_text("nothing here")
    found = impactfem.sweep(impactfem.load(solenoid), {"drive.table": "solenoid-map.csv; bad.csv"}, jobs=1)
    assert found.faults[0] is None and str(tmp_path / "bad.csv") in found.faults[1]


def test_a_part_is_meshed_once_and_its_result_does_not_depend_on_what_ran_before(monkeypatch):
    built, build = [], structures.build_structure
    monkeypatch.setattr(structures, "build_structure", lambda *args, **keys: built.append(1) or build(*args, **keys))
    model, results = case("plastic-bar", {"parts.bar.mesh_refinement": 0.3}), []
    for order in (1, -1):
        structures.STRUCTURES.clear()
        stiffnesses = ["1e7 N/m", "1e8 N/m", "5e9 N/m"][::order]
        results.append(list(impactfem.sweep(model, {"contacts.strike.stiffness": stiffnesses}, jobs=1).runs)[::order])
    assert len(built) == 2 and results[0] == results[1]


def test_a_study_folder_of_format_1_opens_whole(tmp_path, ran):
    stored = shutil.copytree(ROOT / "tests" / "stored", tmp_path / "stored")
    model, masses = impactfem.load(stored / "model.toml"), {"bodies.ball.mass": "10; 20; -1 g"}
    found = impactfem.sweep(model, masses, jobs=1, folder=stored / "study")
    assert not ran and found.figures["strokes.drop.impacts.floor.0.speed"] == pytest.approx([2**0.5, 1, None])
    assert "must be above 0" in found.faults[2]


def test_diagnostics_keep_their_codes_in_saved_designs(tmp_path, ran):
    model, masses = impactfem.load(ROOT / "tests" / "stored" / "bar.toml"), {"bodies.striker.mass": "50; -1 g"}
    first, resumed = (impactfem.sweep(model, masses, cycles=1, jobs=1, folder=tmp_path) for _ in range(2))
    assert len(ran) == 2 and resumed.to_json() == first.to_json()
    kinds = {(warning.code, warning.severity) for warning in resumed.warnings}
    assert kinds >= {("design-failed", "critical"), ("section-yields", "critical"), ("life-from-one-cycle", "warning")}


def test_a_change_to_the_library_runs_anew_only_the_designs_that_use_it(tmp_path, ran, monkeypatch):
    def masses():
        model, vary = impactfem.load(ROOT / "tests" / "stored" / "bar.toml"), {"parts.bar.material": "VT1-0; AK4-1"}
        study = impactfem.sweep(model, vary, cycles=1, jobs=1, folder=tmp_path, progress=said.append)
        assert "design-from-other-release" not in [warning.code for warning in study.warnings]
        return [run["parts"]["bar"]["mass"] for run in study.runs]

    said = []
    titanium, _ = masses()
    monkeypatch.setitem(library(), "AK4-1", library()["AK4-1"] | {"density": "1000 kg/m^3"})
    assert masses() == masses() == [titanium, pytest.approx(1000 * math.pi * 1e-8)] and len(ran) == 3
    assert sum("The library's AK4-1 has changed" in text for text in said) == 1
