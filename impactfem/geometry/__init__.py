"""Sections in the r-z plane: outlines, named faces, meshes and mesh files."""
