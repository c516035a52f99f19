"""The list of drives, and the compiled function that picks the model's drive from it."""

from impactfem.core.jit import dispatch
from impactfem.magnetics import field_drive, flux_map, reluctance_network

DRIVES = (reluctance_network.LAW, flux_map.LAW, field_drive.LAW)

drive_rhs = dispatch([law.rhs for law in DRIVES])
