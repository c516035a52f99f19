"""A magnet on its own: its field at one point, or its whole map."""
