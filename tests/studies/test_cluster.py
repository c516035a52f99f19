"""Studies on a Dask cluster, whose scheduler and workers these tests start on the loopback address."""

import json
import shutil
import subprocess
import sys

import pytest
from helpers import CASES, wait_until

import impactfem
from impactfem.studies.execution import cluster

distributed = pytest.importorskip("distributed")
VARY = {"bodies.armature.mass": "20..40 g"}


@pytest.fixture
def start(tmp_path):
    """Starts a scheduler or a worker in a process of its own."""
    processes, flags = [], ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    flags += ["--scheduler-file", tmp_path / "scheduler.json"]

    def call(*words):
        processes.append(subprocess.Popen([sys.executable, "-m", "dask", *words, *flags], cwd=tmp_path))
        return processes[-1]

    yield call
    for process in processes:
        process.kill()
        process.wait()


@pytest.mark.slow
def test_a_cluster_gives_the_same_though_its_only_worker_is_killed(start, tmp_path):
    for name in ("solenoid.toml", "solenoid-map.csv"):
        shutil.copy(CASES / name, tmp_path)
    model, address_file = impactfem.load(tmp_path / "solenoid.toml"), tmp_path / "scheduler.json"
    alone, worker, said = (
        impactfem.sweep(model, VARY, points=40, jobs=1),
        ("worker", "--no-nanny", "--nthreads", "1"),
        [],
    )
    start("scheduler", "--port", "0")
    first = start(*worker)

    def disturb(text):
        said.append(text)
        if " 1 of 40" in text:  # the next worker can only have the table from the study
            (tmp_path / "solenoid-map.csv").unlink()
        if " 10 of 40" in text:
            first.kill()
        if text.startswith("No worker is left"):
            start(*worker)

    wait_until(lambda: address_file.exists() and address_file.read_text().endswith("}"))
    address = json.loads(address_file.read_text())["address"]
    assert impactfem.sweep(model, VARY, points=40, scheduler=address, progress=disturb).to_json() == alone.to_json()
    assert sum(text.startswith("No worker is left") for text in said) == 1


@pytest.fixture(scope="module")
def address():
    """A cluster of threads, so that a test can change what its machines answer."""
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(host="127.0.0.1", protocol="tcp://", **options) as local:
        yield local.scheduler_address


def sweep_with(monkeypatch, address, method, answer):
    def altered(client, function, **options):
        reply = run(client, function, **options)
        return {name: answer(*versions) for name, versions in reply.items()} if options else answer(*reply)

    run = getattr(distributed.Client, method)
    monkeypatch.setattr(distributed.Client, method, altered)
    return impactfem.sweep(impactfem.load(CASES / "solenoid.toml"), VARY, points=2, scheduler=address)


def not_installed(*versions):
    raise ModuleNotFoundError("No module named 'impactfem'")


@pytest.mark.parametrize(
    ("method", "answer", "words"),
    [
        ("run", lambda a, b: (a | {"impactfem": "0.0.1"}, b), r"worker tcp://\S+ has impactfem 0\.0\.1 \(here"),
        ("run", lambda a, b: (a | {"material library": "0"}, b), "has material library 0"),
        ("run", not_installed, "worker .* has no impactfem"),
        ("run_on_scheduler", not_installed, "the scheduler has no impactfem"),
    ],
)
def test_another_impactfem_is_refused(monkeypatch, address, method, answer, words):
    with pytest.raises(impactfem.InputError, match=words):
        sweep_with(monkeypatch, address, method, answer)


def test_other_libraries_are_named_even_without_a_progress_function(monkeypatch, address, caplog):
    study = sweep_with(monkeypatch, address, "run", lambda a, b: (a, b | {"numpy": "1.0"}))
    assert study.faults == (None, None) and f"numpy 1.0 (here {cluster.installed()[1]['numpy']})" in caplog.text
