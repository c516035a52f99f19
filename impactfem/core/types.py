"""Type aliases for arrays."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
# One row of a structured array: a numba record in compiled code, a numpy.record outside it.
Record = Any
