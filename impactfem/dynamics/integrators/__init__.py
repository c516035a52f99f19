"""Time integration: scipy's solve_ivp as the reference, and the compiled steppers with their driver."""
