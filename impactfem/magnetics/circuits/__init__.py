"""The circuits that feed the coils."""
