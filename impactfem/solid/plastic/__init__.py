"""Small-strain J2 plasticity on a part's full mesh."""
