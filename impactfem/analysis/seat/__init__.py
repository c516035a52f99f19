"""Rating and optimising a thin-walled seat."""
