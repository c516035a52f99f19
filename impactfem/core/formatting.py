"""Numbers in messages and summaries."""


def format_number(value: float, digits: int = 3) -> str:
    """Format a number to some significant digits, with no exponent in the range that valves need."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 10 ** (digits - 1) <= abs(rounded) < 1e12 else f"{rounded + 0:.{digits}g}"
