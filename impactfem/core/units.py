"""Values with units, converted to SI.

pint sees the unit alone, after a check of its form: given the whole text it would evaluate it, and read
"0,8 mm" as 0 and "1 500 N" as 500 N.
"""

import math
import re
from functools import cache
from typing import Any, NamedTuple

from impactfem.core.errors import InputError
from impactfem.core.io.numbers import split_number
from impactfem.core.units_in_use import is_in_use

_BASE_UNITS = {"kilogram": "kg", "meter": "m", "second": "s", "ampere": "A", "kelvin": "K", "radian": "rad"}
Powers = tuple[float, ...]  # of each base unit
NO_POWERS: Powers = (0.0,) * len(_BASE_UNITS)


class Unit(NamedTuple):
    """A number in this unit is number * scale + offset in SI."""

    scale: float
    offset: float
    powers: Powers


class Kind(NamedTuple):
    """A kind of quantity: its name in messages, its SI unit, and the unit that a message suggests."""

    name: str
    si: str
    usual: str


LENGTH = Kind("a length", "m", "mm")
AREA = Kind("an area", "m^2", "mm^2")
MASS = Kind("a mass", "kg", "g")
TIME = Kind("a time", "s", "ms")
SPEED = Kind("a speed", "m/s", "m/s")
ACCELERATION = Kind("an acceleration", "m/s^2", "m/s^2")
FREQUENCY = Kind("a frequency", "Hz", "Hz")
FORCE = Kind("a force", "N", "N")
ENERGY = Kind("an energy", "J", "mJ")
SPECIFIC_ENERGY = Kind("an energy over an area", "J/m^2", "J/mm^2")
WEAR = Kind("a volume worn for each unit of energy", "m^3/J", "mm^3/J")
STIFFNESS = Kind("a stiffness", "N/m", "N/mm")
DAMPING = Kind("a damping", "N*s/m", "N*s/m")
STRESS = Kind("a stress", "Pa", "MPa")
PRESSURE = Kind("a pressure", "Pa", "bar")
VISCOSITY = Kind("a dynamic viscosity", "Pa*s", "mPa*s")
DENSITY = Kind("a density", "kg/m^3", "kg/m^3")
ANGLE = Kind("an angle", "rad", "deg")
TEMPERATURE = Kind("a temperature", "K", "degC")
VOLTAGE = Kind("a voltage", "V", "V")
CURRENT = Kind("a current", "A", "A")
RESISTANCE = Kind("a resistance", "ohm", "ohm")
INDUCTANCE = Kind("an inductance", "H", "mH")
FLUX = Kind("a magnetic flux", "Wb", "Wb")
FLUX_DENSITY = Kind("a flux density", "T", "T")
FIELD_STRENGTH = Kind("a magnetic field strength", "A/m", "A/m")
CURRENT_DENSITY = Kind("a current density", "A/m^2", "A/mm^2")
RESISTIVITY = Kind("a resistivity", "ohm*m", "ohm*m")
RELUCTANCE = Kind("a reluctance", "A/Wb", "A/Wb")

_CYRILLIC_PREFIXES = {"": "", "н": "n", "мк": "u", "м": "m", "с": "c", "к": "k", "М": "M", "Г": "G"}
_CYRILLIC_UNITS = {
    **{"м": "m", "г": "g", "с": "s", "сек": "s", "Н": "N", "Па": "Pa", "Гц": "Hz", "Дж": "J", "гс": "gf"},
    **{"В": "V", "А": "A", "Ом": "ohm", "Вб": "Wb", "Гн": "H", "Тл": "T", "К": "K", "рад": "rad"},
}
_SPELLINGS = {
    **{p + u: prefix + unit for p, prefix in _CYRILLIC_PREFIXES.items() for u, unit in _CYRILLIC_UNITS.items()},
    **{"град": "deg", "°": "deg", "°C": "degC", "°С": "degC", "°F": "degF", "мин": "min", "хв": "min", "бар": "bar"},
    # pint takes these for a yarn count, an attotonne and the like.
    **{"Nm": "N*m", "Nmm": "N*mm", "Ns": "N*s", "Нс": "N*s", "Vs": "V*s", "Pas": "Pa*s", "mPas": "mPa*s"},
    **{"At": "A", "Ohm": "ohm", "Ohms": "ohm", "gn": "g_0"},
}
_SYMBOLS = str.maketrans({"·": "*", "⋅": "*", "∙": "*", "×": "*", "²": "^2", "³": "^3", "−": "-", ",": "."})
_WORD = re.compile(r"°?[^\W\d_]+|°")
_POWER = r"(?:\^-?\d{1,2}(?:\.\d+)?|\^\(-?\d{1,2}(?:\.\d+)?(?:/[1-9])?\))?"
_UNIT = re.compile(rf"(?:1/)?\(?[^\W\d]\w*{_POWER}(?:[*/]\(?[^\W\d]\w*{_POWER}\)?)*")


def to_si(value: object, kind: Kind) -> float:
    """Return the SI value of a text such as "0,8 мм", or raise ValueError with the remedy."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f'must be {kind.name} with its unit, such as "1 {kind.usual}".')
    number, unit = split_number(str(value))
    if not unit:
        examples = " or ".join(f'"{number:g} {unit}"' for unit in dict.fromkeys((kind.usual, kind.si)))
        raise ValueError(f"{value} has no unit. Write it in quotes with the one that you mean, such as {examples}.")
    scale, offset = conversion(unit, kind)
    converted = number * scale + offset
    if converted and not 1e-30 < abs(converted) < 1e30:
        raise ValueError(f"'{value}' is outside any physical range. Check its exponent and unit.")
    return converted


def option(flag: str, text: str, kind: Kind) -> float:
    """Return the SI value of a command's option, or raise InputError."""
    try:
        return to_si(text, kind)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def _kinds() -> list[Kind]:
    return [kind for kind in list(globals().values()) if isinstance(kind, Kind)]


def _known_kind(unit: str) -> Kind | None:
    return next((kind for kind in _kinds() if measures(unit, kind)), None)


def is_unit(text: str) -> bool:
    """Return whether the text is a unit of any known kind of quantity."""
    return _known_kind(text) is not None


@cache
def kind_of(unit: str, accelerates: bool = False) -> Kind:
    """Return what a unit measures, or raise ValueError. `accelerates` says that g is gravity and not a gram."""
    if kind := ACCELERATION if accelerates else _known_kind(unit):
        return kind
    if power := re.fullmatch(r"\w*N/\w*m(\^.+)", _respell(unit)):
        return Kind("a contact's stiffness", f"N/m{power[1]}", f"N/m{power[1]}")
    raise ValueError(f"'{unit}' is not a known unit. Check its spelling.")


def measures(unit: str, kind: Kind) -> bool:
    """Return whether the unit is one of this kind of quantity."""
    try:
        return same_powers(parse(_as_meant(unit, kind)).powers, parse(kind.si).powers)
    except ValueError:
        return False


def optional(flag: str, text: str | None, kind: Kind) -> float | None:
    """Return the SI value of a command's option, or None if it was not given."""
    return None if text is None else option(flag, text, kind)


@cache
def conversion(unit: str, kind: Kind) -> tuple[float, float]:
    """Return the scale and the offset that take a number in `unit` to SI, or raise InputError with the remedy."""
    remedy = f"Give {kind.name}, in a unit such as {kind.usual}."
    try:
        scale, offset, powers = parse(meant := _as_meant(unit, kind))
        if not same_powers(powers, parse(kind.si).powers):
            raise ValueError(f"'{unit}' is the wrong unit.")
        parse_likely(meant)
    except ValueError as error:
        raise InputError(f"{error} {remedy}") from None
    return scale, offset


def _as_meant(unit: str, kind: Kind) -> str:
    return "g_0" if kind is ACCELERATION and unit == "g" else unit


@cache
def parse(unit: str) -> Unit:
    """Return a unit's relation to SI, or raise ValueError."""
    registry, spelled = _registry(), _respell(unit)
    try:
        if len(spelled) > 80 or not _UNIT.fullmatch(spelled):
            raise ValueError(spelled)
        # Base units keep the radian, which a plain conversion drops: it would take rad/s for Hz and % for an angle.
        zero, one = (registry.Quantity(number, registry.parse_units(spelled)).to_base_units() for number in (0.0, 1.0))
        powers = dict(one.unit_items())
        if powers.keys() - _BASE_UNITS:
            raise ValueError(spelled)
    except Exception:  # pint's parser raises many unrelated types.
        raise ValueError(f"'{unit}' is not a known unit.") from None
    offset = float(zero.magnitude)
    scale = float(one.magnitude) - offset if offset else float(f"{one.magnitude:.15g}")
    return Unit(scale, offset, tuple(float(powers.get(name, 0)) for name in _BASE_UNITS))


@cache
def parse_likely(unit: str) -> Unit:
    """Parse a unit, and refuse one that is valid but surely a slip, as "gr" (grain) is for "g"."""
    parsed, registry = parse(unit), _registry()
    factors = list(dict(registry.Quantity(1.0, registry.parse_units(_respell(unit))).unit_items()))
    for name in factors:
        readings = registry.parse_unit_name(name)
        if not any(is_in_use(prefix, base, alone=len(factors) == 1) for prefix, base, _ in readings):
            raise ValueError(f"'{unit}' would be read as {name.replace('_', ' ')}, which is surely not meant.")
    return parsed


def is_known(unit: str) -> bool:
    """Return whether the text is a unit at all, whatever it measures."""
    try:
        return bool(parse(unit))
    except ValueError:
        return False


def same_powers(first: Powers, second: Powers) -> bool:
    """Return whether two units measure the same thing. An exponent such as 4/3 may be typed to a few digits."""
    return all(math.isclose(a, b, abs_tol=1e-4) for a, b in zip(first, second, strict=True))


def kind_with(powers: Powers) -> Kind | None:
    """Return the kind of quantity that has these powers of the base units, if one does."""
    if not any(powers):
        return Kind("a plain number", "", "")
    return next((kind for kind in _kinds() if same_powers(parse(kind.si).powers, powers)), None)


def show_powers(powers: Powers) -> str:
    """Spell a unit out in base units, as in kg*m^2."""
    factors = zip(_BASE_UNITS.values(), powers, strict=True)
    return "*".join(symbol if power == 1 else f"{symbol}^{power:g}" for symbol, power in factors if power)


def _respell(unit: str) -> str:
    text = unit.strip().translate(_SYMBOLS).replace("**", "^")
    text = f"1{text}" if text.startswith("/") else text
    text = re.sub(r"\s+", "*", re.sub(r"\s*([*/^])\s*", r"\1", text))
    text = re.sub(r"(?<=[^\W\d_])\.(?=[^\W\d_])", "*", text)
    text = re.sub(r"(?<=[mмs]|с)([23])\b", r"^\1", text)
    return _WORD.sub(lambda word: _SPELLINGS.get(word[0], word[0]), text)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
