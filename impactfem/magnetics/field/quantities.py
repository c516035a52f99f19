"""The order of the quantities in a solution and in the map."""

# The last is the part of the ampere-turns that falls across solid iron, which drives the flux into it.
AMPERE_TURNS, OPPOSED_FLUX, FORCE, IRON_DROP = range(4)
