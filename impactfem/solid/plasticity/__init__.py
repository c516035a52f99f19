"""J2 plasticity on a part's full mesh, static and transient."""
