"""One part on its own: its modes, and its stresses under steady loads or a history of them."""
