"""The cache of compiled code."""

import shutil
from pathlib import Path

import pytest

import impactfem
from impactfem.core.jit import kernel, source_hash


def _double(value):
    return 2 * value


def test_editing_a_law_a_record_or_a_list_recompiles_and_editing_a_view_does_not(tmp_path):
    package = Path(shutil.copytree(impactfem.__path__[0], tmp_path / "impactfem", ignore=lambda *_: ["__pycache__"]))

    def hash_after_editing(file):
        with (package / file).open("a", encoding="utf-8") as source:
            source.write("# edited\n")
        return source_hash(package)

    compiled = ["model/forces/gas.py", "model/forces/registry.py", "dynamics/system/arrays.py", "magnetics/patches.py"]
    hashes = [source_hash(package), *map(hash_after_editing, compiled)]
    assert len(set(hashes)) == len(hashes)
    assert hash_after_editing("report/views/run.py") == hashes[-1]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 0.01, 0.6])
def test_a_truncated_cache_is_rebuilt(tmp_path, monkeypatch, ending, kept):
    monkeypatch.setattr("impactfem.core.jit.cache_folder", lambda: tmp_path)
    assert kernel(_double)(2.0) == 4
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    repaired, later = kernel(_double), kernel(_double)
    assert (repaired(3.0), later(4.0)) == (6, 8)
    assert (len(repaired.stats.cache_hits), len(later.stats.cache_hits)) == (0, 1)
