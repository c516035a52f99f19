"""The analyses of one design, which join the solid, dynamic and fatigue models."""
