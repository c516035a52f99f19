"""What the layers promise beyond their imports, which `make lint` checks."""

import ast
import inspect
import re
import subprocess
import sys

from helpers import ROOT

import impactfem


def test_help_waits_for_no_heavy_library():
    words = [sys.executable, "-X", "importtime", "-m", "impactfem", "--help"]
    loaded = set(re.findall(r"\| +(\w+)$", subprocess.run(words, capture_output=True, text=True).stderr, re.MULTILINE))
    assert "typer" in loaded and not loaded & {"numpy", "pint", "pydantic", "jinja2", "numba"}


def literals(node):
    """The strings that an argument can be: one, or either side of a condition."""
    if isinstance(node, ast.IfExp):
        return literals(node.body) + literals(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) else []


def test_the_manual_lists_every_diagnostic_with_its_severity():
    in_source = {("unclassified", "warning")}
    for path in (ROOT / "impactfem").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "Diagnostic" and call.args:
                stated = call.args[2:] or [word.value for word in call.keywords if word.arg == "severity"]
                severities = literals(stated[0]) if stated else ["warning"]
                in_source |= {(code, severity) for code in literals(call.args[0]) for severity in severities}
    manual = (ROOT / "docs" / "diagnostics.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `([\w-]+)` \| ([a-z ,]+) \| .*\|$", manual, re.MULTILINE)
    assert len(dict(rows)) == len(rows), "a code is listed twice"
    assert {(code, severity) for code, cell in rows for severity in re.split(", | or ", cell)} == in_source


def test_every_public_function_documents_its_parameters():
    for name in impactfem.__all__:
        if inspect.isfunction(function := getattr(impactfem, name)):
            described = inspect.getdoc(function).partition("\nParameters\n----------\n")[2]
            assert set(inspect.signature(function).parameters) <= set(re.findall(r"\w+", described)), name
