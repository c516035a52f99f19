"""A job must read the same on a machine that has none of the user's files."""

import pickle
import shutil
from pathlib import Path

import pytest
from helpers import STEEL

import impactfem
from impactfem.core.io.toml_reader import read_document
from impactfem.model.loading import model_of, with_library
from impactfem.studies.execution.job_bundle import JobBundle, attach

MODEL = f"""
format = 1
name = "Ring"
parts.ring = {{ material = "steel", shape = "mesh", unit = "mm", file = "ring.inp" }}
strokes = [{{ name = "rest", duration = "1 us" }}]
{STEEL}"""
NODES = "1, 1, 0\n2, 2, 0\n3, 2, 5\n4, 1, 5\n"
ELEMENTS = "*ELEMENT, TYPE=CAX4\n1, 1, 2, 3, 4\n*NSET, NSET=base\n1, 2\n"
WHOLE = f"*NODE\n{NODES}{ELEMENTS}"
# Files by their paths from the model's folder. A Path is a link's target.
LAYOUTS = {
    "a link to a file with no suffix": {"ring.inp": Path("store/9f3a"), "store/9f3a": WHOLE},
    "an included link": {"ring.inp": "*INCLUDE, INPUT=a.txt", "a.txt": Path("store/b"), "store/b": WHOLE},
    "an include beside a linked deck": {
        **{"ring.inp": Path("store/deck.inp"), "store/deck.inp": f"*NODE, INPUT=nodes\n{ELEMENTS}"},
        **{"nodes": NODES, "store/nodes": NODES.replace("5", "9")},
    },
    "a linked folder, and its parent": {
        **{"ring.inp": "*INCLUDE, INPUT=parts/a.inp", "parts": Path("store/deep")},
        **{"store/deep/a.inp": "*INCLUDE, INPUT=..\\b.inp", "store/b.inp": WHOLE},
    },
    "an absolute path": {"ring.inp": f'*Node, input="FOLDER/x, y.txt", nset=all\n{ELEMENTS}', "x, y.txt": NODES},
}


def laid_out(folder, files):
    for name, content in ({"model.toml": MODEL} | files).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            (folder / name).write_text(content.replace("FOLDER", folder.as_posix()))
            continue
        try:
            (folder / name).symlink_to(content)
        except OSError:
            pytest.skip("this user may not make links")
    return folder / "model.toml"


def bundle_of(path):
    return JobBundle.of(read_document(path, {}), attach)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_job_carries_its_linked_and_included_files(tmp_path, layout):
    path = laid_out(tmp_path / "desk", LAYOUTS[layout])
    expected, bundle = impactfem.load(path).spec.section_of("ring"), pickle.loads(pickle.dumps(bundle_of(path)))
    for file in (file for file in path.parent.rglob("*") if not file.is_symlink() and file.is_file()):
        file.write_text(file.read_text().replace(NODES, NODES.replace("5", "6")))
    assert bundle_of(path).fingerprint() != bundle.fingerprint()
    shutil.rmtree(path.parent)
    with bundle.unpacked() as (document, _):
        nodes = model_of(document).spec.section_of("ring").nodes
    assert (nodes == expected.nodes).all() and nodes.imag.max() == pytest.approx(5e-3)


def test_a_design_whose_include_is_missing_names_that_file(tmp_path):
    files = {"ring.inp": WHOLE, "b.inp": "*INCLUDE, INPUT=c.inp", "c.inp": "*INCLUDE, INPUT=lost.inp"}
    model = impactfem.load(laid_out(tmp_path, files))
    study = impactfem.sweep(model, {"parts.ring.file": "ring.inp; b.inp"}, jobs=1)
    assert study.faults[0] is None and study.faults[1].startswith(f"{tmp_path / 'lost.inp'}: cannot be read")


def test_a_material_file_brings_its_table(tmp_path):
    files = {"model.toml": 'materials.iron.file = "data/iron.toml"', "data/iron.toml": 'magnetisation = "../bh.csv"'}
    bundle = bundle_of(path := laid_out(tmp_path / "desk", files | {"bh.csv": "as measured"}))
    (path.parent / "bh.csv").write_text("edited")
    assert bundle_of(path).fingerprint() != bundle.fingerprint()
    shutil.rmtree(path.parent)
    with bundle.unpacked() as (document, restored):
        table = with_library(document.data)["materials"]["iron"]["magnetisation"]
        assert Path(table).read_text() == "as measured"
        assert Path(restored(table)).resolve() == path.parent / "bh.csv"
