"""From simulated cycles to stresses, damage, life and the verdict on a requirement."""
