"""The cache of compiled code."""

import shutil
from pathlib import Path

import impactfem
from impactfem.core.jit import source_hash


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
