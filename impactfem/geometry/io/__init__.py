"""Mesh files of Gmsh, Abaqus, VTK and MED, and drawings in DXF."""
