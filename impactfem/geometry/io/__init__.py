"""Mesh files of Gmsh, Abaqus, VTK and MED."""
