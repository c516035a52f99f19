"""Electromagnetic drives and the circuits that feed their coils."""
