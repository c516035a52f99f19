"""Rainflow counting, notch rules, life curves, reliability statistics and fits to test data."""
