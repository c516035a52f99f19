"""Assessing contacts: the pressure between drawn faces, and the stiffnesses that were typed."""
