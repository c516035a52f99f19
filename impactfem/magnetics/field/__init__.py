"""The magnetic field of a drawn magnet, and the map of pull and flux that it gives the strokes."""
