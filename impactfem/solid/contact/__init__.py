"""Static contact between drawn faces, and what the equations of motion keep of it."""
