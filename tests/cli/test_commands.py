"""The commands, their files, and an installed wheel."""

import csv
import json
import os
import subprocess
import sys
import zipfile

import pytest
from helpers import CASES, MODELS, ROOT, run_case
from pytest import approx

import impactfem
from impactfem.core.jit import cache_folder
from impactfem.report import csv_files

BOUNCING = str(CASES / "bouncing.toml")


def test_json_writes_no_file_and_takes_overrides(command, tmp_path):
    code, out, _ = command("run", BOUNCING, "--json", "--set", "contacts.floor.gap=0,8 mm")
    assert (code, json.loads(out)["format"], list(tmp_path.iterdir())) == (0, 1, [])
    assert json.loads(out)["strokes"]["drop"]["impacts"]["floor"][0]["speed"] == approx(1.6**0.5)


def test_single_quotes_that_the_shell_passed_on_are_explained(command):
    code, _, err = command("run", BOUNCING, "--set", "'contacts.floor.gap=1", "mm'", "--json")
    assert code == 2 and 'Write "contacts.floor.gap=1 mm"' in err
    assert command("check", BOUNCING, "--set", "name=the 'big' ball", "--set", "note='x'", "--json")[0] == 0


def test_results_go_under_the_models_file_name_and_replace_only_their_own(command, tmp_path):
    folder = tmp_path / "results" / "bouncing"
    assert command("run", BOUNCING)[0] == 0
    (folder / "notes.txt").write_text("mine")
    assert command("run", BOUNCING, "--no-plots")[0] == 0
    assert {path.name for path in folder.glob("[!.]*")} == {
        "result.json",
        "summary.txt",
        "report.html",
        "history.csv",
        "impacts.csv",
        "notes.txt",
    }
    (folder / "history.csv").write_text("edited")
    code, _, error = command("run", BOUNCING)
    assert (code, (folder / "history.csv").read_text()) == (2, "edited")
    assert "history.csv: was not written by impactfem" in error


def test_a_failed_write_leaves_the_last_result_whole(tmp_path, monkeypatch):
    def disk_full(*_):
        raise OSError(28, "No space left on device")

    run_case("bouncing").write(tmp_path, plots=False)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(csv_files, "write_impacts", disk_full)
    with pytest.raises(impactfem.InputError, match="No space left"):
        run_case("hertz").write(tmp_path, plots=False)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_names_stay_text_in_spreadsheets_and_plots(tmp_path):
    run_case("bouncing", {"strokes.0.name": '=SUM(1,"$\\x{")$', "name": "$\\oops{$ \x1b[2J"}).write(tmp_path)
    for name in ("history.csv", "impacts.csv"):
        assert list(csv.reader((tmp_path / name).read_text().splitlines()))[1][0] == '\'=SUM(1,"$\\x{")$'
    assert "\x1b" not in (tmp_path / "summary.txt").read_text()


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["run", "absent.toml"], "absent.toml"),
        (["run", BOUNCING, "--set", "gap"], "PATH=VALUE"),
        (["run", BOUNCING, "--cycles", "0"], "from 1 to 1,000"),
        (["run", BOUNCING, "--out", BOUNCING], "cannot be written"),
        (["run", BOUNCING, "--set", "strokes=[]"], "none to simulate"),
        (["voltages", BOUNCING], "none applies a voltage"),
        (["buffer", "--mass", "80", "--speed", "1 m/s"], "--mass: 80 has no unit"),
        (["buffer", "--mass", "80 g", "--speed", "1 m/s"], "stiffness, its travel, or both"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(command, arguments, message):
    code, out, error = command(*arguments)
    assert (code, out) == (2, "")
    assert message in error


def test_init_overwrites_nothing(command, tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "latching-valve.toml").write_text("mine")
    assert json.loads(command("init", ".", "--json")[1])["kept"] == [os.path.join("models", "latching-valve.toml")]  # noqa: PTH118
    assert (tmp_path / "models" / "latching-valve.toml").read_text() == "mine"
    assert {path.name for path in (tmp_path / "models").iterdir()} == {path.name for path in MODELS.iterdir()}


def test_the_cache_falls_back_to_none_where_nothing_can_be_written(monkeypatch):
    monkeypatch.setenv("IMPACTFEM_CACHE", BOUNCING)
    assert cache_folder.__wrapped__() is None


def test_a_wheel_runs_outside_the_checkout_and_writes_nothing_into_itself(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site := tmp_path / "site")
    installed = set(site.rglob("*"))
    # Python puts the working folder first on its path, ahead of any other install.
    (tmp_path / "work").mkdir()
    options = {"cwd": site, "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}, "check": True, "capture_output": True}
    subprocess.run([sys.executable, "-m", "impactfem", "init", tmp_path / "work"], **options)
    # `part` reads a model, the library and a mesh. `count` compiles, as `run` does, but in a second.
    model = tmp_path / "work" / "models" / "latching-valve-meshed.toml"
    (tmp_path / "h.csv").write_text("load\n0\n3\n0")
    rod, counted = (
        json.loads(subprocess.run([sys.executable, "-m", "impactfem", *words, "--json"], **options).stdout)
        for words in (["part", model, "rod"], ["count", tmp_path / "h.csv"])
    )
    assert (rod["mass"], counted["cycles"][0]["range"]) == approx((0.01476, 3), rel=1e-3)
    assert set(site.rglob("*")) == installed
