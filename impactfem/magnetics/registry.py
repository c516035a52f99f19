"""The list of drives, and the compiled functions that pick the model's drive from it."""

from impactfem.core.jit import dispatch
from impactfem.magnetics import field_drive, flux_map, reluctance_network

DRIVES = (reluctance_network.LAW, flux_map.LAW, field_drive.LAW)

drive_rhs = dispatch([law.rhs for law in DRIVES])
drive_event = dispatch([law.event for law in DRIVES])
switch_drive = dispatch([law.switch for law in DRIVES])
