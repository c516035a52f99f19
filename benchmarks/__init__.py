"""Speed and memory beside other programs. Run them from the checkout's root with `python -m benchmarks.run`."""

import sys
from pathlib import Path

# The benchmarks share their cases and their CalculiX runner with the validation.
sys.path.append(str(Path(__file__).parent.parent / "validation"))
