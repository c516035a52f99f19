"""A valve through its life: permanent set, wear and friction change its strokes, and so the rate of its damage."""
