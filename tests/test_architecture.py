"""Imports point one way, in the order of the table in docs/architecture.md, and `--help` loads nothing heavy."""

import ast
import re
import subprocess
import sys

from helpers import ROOT

PACKAGE = ROOT / "impactfem"


def test_each_package_imports_only_those_above_it():
    table = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*?) \| ", table, re.MULTILINE)
    order = [name.removesuffix(".py") for row in rows for name in re.findall(r"`([\w.]+)`", row)]
    upward = set()
    for path in (path for path in PACKAGE.rglob("*.py") if path.parent != PACKAGE or not path.name.startswith("__")):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "impactfem":
                names = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                upward |= {(path.name, name) for name in names if order.index(name) > order.index(own)}
    assert upward == set()


def test_help_waits_for_no_heavy_library():
    words = [sys.executable, "-X", "importtime", "-m", "impactfem", "--help"]
    loaded = set(re.findall(r"\| +(\w+)$", subprocess.run(words, capture_output=True, text=True).stderr, re.MULTILINE))
    assert "typer" in loaded and not loaded & {"numpy", "pint", "pydantic", "jinja2", "numba"}
