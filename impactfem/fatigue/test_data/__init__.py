"""Counting measured histories, and fitting curves and distributions to test results."""
