"""What a heading says beyond its name: a range for an amplitude, thousands for cycles, percent for strain."""

from impactfem.core.types import Array
from impactfem.fatigue.test_data.reader import Records

_MULTIPLES = {
    r"kilo ?cycles|\bk ?cycles|thousand|тыс|[x×*] ?1 ?000\b(?! ?000)": 1e3,
    r"mega ?cycles|\bm ?cycles|million|млн|[x×*] ?1 ?000 ?000\b": 1e6,
    r"reversals|\b2 ?nf?\b": 0.5,
}
_STRAINS = {r"%|\bpct\b|percent": 1e-2, r"\bmm/m\b": 1e-3, r"micro|\b[uµμ](m/m|e|ε)\b": 1e-6}
_PER_MINUTE = {r"(per |/)(h|hr|hour)\b": 1 / 60, r"(per |/)(s|sec|second)\b|\bhz\b": 60.0}
NOT_AN_AMPLITUDE = r"\b(max|maximum|min|minimum|mean|peak|plastic|elastic)\b"


def _scale(records: Records, name: str, scales: dict[str, float]) -> float | None:
    return next((scale for pattern, scale in scales.items() if records.says(name, pattern)), None)


def cycles_per_unit(records: Records) -> float | None:
    """Return the cycles in one unit of the life column, or None if it is no count of cycles."""
    if records.says("life", r"\b(h|hr|hours?|time|s|min|days?|km)\b"):
        return None
    power = records.says("life", r"(?:10\^|1e\+?0?)(\d)")
    return (10.0 ** int(power[1]) if power else 1.0) * (_scale(records, "life", _MULTIPLES) or 1.0)


def in_cycles(records: Records) -> Array:
    """Return the lives in cycles."""
    if (scale := cycles_per_unit(records)) is None:
        raise records.error(f"'{records.columns['life']}' is not a count of cycles. Convert it to one.")
    return records.values["life"] * scale


def amplitudes(records: Records, name: str) -> Array:
    """Return a column as amplitudes, halving a range."""
    if records.says(name, r"\brange\b|peak.to.peak|размах"):
        return records.values[name] / 2
    if other := records.says(name, NOT_AN_AMPLITUDE):
        raise records.error(
            f"'{records.columns[name]}' is a {other[0]} value, but the whole amplitude is needed. "
            "Give that, or the range."
        )
    return records.values[name]


def _known_scale(records: Records, name: str, scales: dict[str, float], plain_units: tuple[str, ...]) -> float:
    scale = _scale(records, name, scales)
    if scale is None and records.units[name].lower() not in ("", *plain_units):
        raise records.error(f"'{records.columns[name]}' has a unit that is not known. Use {plain_units[0]}.")
    return scale or 1.0


def strain_scale(records: Records) -> float:
    """Return the factor that takes the strain column to m/m."""
    return _known_scale(records, "strain", _STRAINS, ("m/m", "mm/mm", "in/in", "1", "-"))


def per_minute(records: Records) -> Array:
    """Return the rate column in operations a minute."""
    return records.values["rate"] * _known_scale(records, "rate", _PER_MINUTE, ("1/min", "/min", "per minute", "cpm"))
