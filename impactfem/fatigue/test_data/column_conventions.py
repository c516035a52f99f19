"""What a heading says beyond its name: a range for an amplitude, thousands for cycles, percent for strain."""

import re

from impactfem.core.types import Array
from impactfem.fatigue.test_data.reader import Records

_POWER = re.compile(r"(?:10 ?(?:\^|\*\*)|(?<![\w.])[x×]?1?(?:\.0)?e)[({]?[-+−]?0?(\d)(?!\d)[)}]?")
_ZEROS = re.compile(r"(?:(?<![\d.])1|['’]|(?<=[(\[]))((?:[ ,.']?000)+)(?!\d)'?s?")
_MULTIPLES = {
    r"kilo ?cycles|\bk ?cyc\w*|thousand|тыс|\btsd\b|[(\[]k[)\]]": 1e3,
    r"mega ?cycles|\bm ?cyc\w*|million|млн|\bmio\b|\bmln\b": 1e6,
}
_REVERSALS = r"reversals|\b2 ?n ?f?\b|half.?cycles"
_CYCLES = (
    r"[-1#]?|n ?f?|(load |(no\.?|number) of )?cyc\w*|rev\w*|counts?|number|total|measured|ops|operations|strokes"
    r"|blows|impacts|цикл\w*|шт|lw|zyklen"
)
_STRAINS = {r"%|\bpct\b|percent": 1e-2, r"\bmm/m\b|‰": 1e-3, r"micro|\b[uµμ](m/m|e|ε|strain)\b": 1e-6}
_PER_MINUTE = {r"(per |/)(h|hr|hour)\b": 1 / 60, r"(per |/)(s|sec|second)\b|\bhz\b": 60.0}
_RANGE = (
    r"range|[δ∆]|delta|\bd ?(s|sigma|σ|eps\w*|ε)\b|peak.?(to)?.?peak|\bpk?.?pk?\b|double amp|\b2 ?(s|σ|ε|sigma) ?a\b"
    r"|schwingbreite|размах|розмах"
)
_HALVED = r"/ ?2\b|\bhalf\b|\bsemi|½"
NOT_AN_AMPLITUDE = (
    r"(?:\b|(?<=[sσε]))(max|min)(imum)?\b"
    r"|\b(mean|(?<!to.)(?<!peak.)peak(?!.?(to)?.?peak)|upper|lower|plastic|elastic|[σs] ?m|ε ?(pl?|el))\b"
)


def _scale(records: Records, name: str, scales: dict[str, float]) -> float | None:
    return next((scale for pattern, scale in scales.items() if records.says(name, pattern)), None)


def _power_of_ten(records: Records, name: str) -> int:
    """Return the size of a heading's power of ten. "N × 10³" and "N · 10⁻³" both head thousands, so it has no sign."""
    if power := records.says(name, _POWER.pattern):
        return int(power[1])
    zeros = records.says(name, _ZEROS.pattern)
    return zeros[1].count("0") if zeros else 0


def cycles_per_unit(records: Records, name: str = "life") -> float | None:
    """Return the cycles in one unit of the life column, or None if it is not known to be a count of cycles."""
    if records.says(name, r"\b(h|hrs?|hours?|time|(?<!['’])s|seconds?|min|minutes?|days?|years?|km|miles?)\b"):
        return None
    scale = 10.0 ** _power_of_ten(records, name) * (_scale(records, name, _MULTIPLES) or 1.0)
    is_reversals = bool(records.says(name, _REVERSALS))
    # A figure or a unit that is not understood may be a multiple, as in "×103" with its superscript lost.
    has_figure = records.says(name, r"[×x*·/] ?\d|\b10\d\b")
    if scale == 1 and not is_reversals and (has_figure or not re.fullmatch(_CYCLES, records.units[name].lower())):
        return None
    return scale / 2 if is_reversals else scale


def in_cycles(records: Records, name: str = "life") -> Array:
    """Return the lives in cycles."""
    if (scale := cycles_per_unit(records, name)) is None:
        remedy = "Convert it to one, and head it like 'cycles' or 'life [10^3 cycles]'."
        raise records.error(f"'{records.columns[name]}' is not a count of cycles. {remedy}")
    return records.values[name] * scale


def is_range(records: Records, name: str) -> bool:
    """Return whether a column holds ranges, as "Δσ" does and "Δσ/2" does not."""
    if not records.says(name, _RANGE) or records.says(name, _HALVED):
        return False
    if records.says(name, r"(?<!double )amplitude") and not records.says(name, r"peak|\bpk?.?pk?\b"):
        raise records.error(f"'{records.columns[name]}' may be an amplitude or a range. Head it as one of them.")
    return True


def amplitudes(records: Records, name: str) -> Array:
    """Return a column as amplitudes, halving a range."""
    if other := records.says(name, NOT_AN_AMPLITUDE):
        raise records.error(
            f"'{records.columns[name]}' is a {other[0]} value, but the whole amplitude is needed. "
            "Give that, or the range."
        )
    return records.values[name] / (2 if is_range(records, name) else 1)


def _known_scale(records: Records, name: str, scales: dict[str, float], plain_units: tuple[str, ...]) -> float:
    scale = _scale(records, name, scales)
    if scale is None and records.units[name].lower() not in ("", *plain_units):
        raise records.error(f"'{records.columns[name]}' has a unit that is not known. Use {plain_units[0]}.")
    return scale or 1.0


def strain_scale(records: Records) -> float:
    """Return the factor that takes the strain column to m/m."""
    if power := _power_of_ten(records, "strain"):
        if _scale(records, "strain", _STRAINS):
            raise records.error(f"'{records.columns['strain']}' has both a power of ten and a unit. Keep one.")
        return 10.0**-power
    return _known_scale(records, "strain", _STRAINS, ("m/m", "mm/mm", "in/in", "1", "-"))


def per_minute(records: Records) -> Array:
    """Return the rate column in operations a minute."""
    return records.values["rate"] * _known_scale(records, "rate", _PER_MINUTE, ("1/min", "/min", "per minute", "cpm"))


def reject_multiples(records: Records, *names: str) -> None:
    """Refuse a column that is in thousands or the like, where only plain values are read."""
    for name in (name for name in names if name in records.values):
        if _power_of_ten(records, name) or _scale(records, name, _MULTIPLES):
            raise records.error(f"'{records.columns[name]}' holds a multiple. Give the values themselves.")
