"""What the layers promise beyond their imports, which `make lint` checks."""

import re
import subprocess
import sys


def test_help_waits_for_no_heavy_library():
    words = [sys.executable, "-X", "importtime", "-m", "impactfem", "--help"]
    loaded = set(re.findall(r"\| +(\w+)$", subprocess.run(words, capture_output=True, text=True).stderr, re.MULTILINE))
    assert "typer" in loaded and not loaded & {"numpy", "pint", "pydantic", "jinja2", "numba"}
