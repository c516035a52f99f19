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
DENSITY = Kind("a density", "kg/m^3", "kg/m^3")
ANGLE = Kind("an angle", "rad", "deg")
TEMPERATURE = Kind("a temperature", "K", "degC")
VOLTAGE = Kind("a voltage", "V", "V")
CURRENT = Kind("a current", "A", "A")
RESISTANCE = Kind("a resistance", "ohm", "ohm")
INDUCTANCE = Kind("an inductance", "H", "mH")
FLUX = Kind("a magnetic flux", "Wb", "Wb")
FLUX_DENSITY = Kind("a flux density", "T", "T")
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
    **{"Nm": "N*m", "Nmm": "N*mm", "Ns": "N*s", "Нс": "N*s", "Vs": "V*s"},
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


def _known_kind(unit: str) -> Kind | None:
    return next((kind for kind in list(globals().values()) if isinstance(kind, Kind) and measures(unit, kind)), None)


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
        return bool(unit and conversion(unit, kind))
    except ValueError:
        return False


def optional(flag: str, text: str | None, kind: Kind) -> float | None:
    """Return the SI value of a command's option, or None if it was not given."""
    return None if text is None else option(flag, text, kind)


@cache
def conversion(unit: str, kind: Kind) -> tuple[float, float]:
    """Return the scale and the offset that take a number in `unit` to SI."""
    registry, remedy = _registry(), f"Give {kind.name}, in a unit such as {kind.usual}."
    spelled = "g_0" if kind is ACCELERATION and unit == "g" else _respell(unit)
    try:
        if len(spelled) > 80 or not _UNIT.fullmatch(spelled):
            raise ValueError(spelled)
        one = registry.Quantity(1.0, registry.parse_units(spelled))
    except Exception:  # pint's parser raises many unrelated types.
        raise ValueError(f"'{unit}' is not a known unit. {remedy}") from None
    if kind is TEMPERATURE and one.check("[temperature]"):
        offset = float(registry.Quantity(0.0, one.units).to("K").magnitude)
        return float(one.to("K").magnitude) - offset, offset
    # Root units keep the radian, which a plain conversion drops: it would take rad/s for Hz and % for an angle.
    given, wanted = one.to_root_units(), registry.Quantity(1.0, kind.si).to_root_units()
    powers, wanted_powers = dict(given.unit_items()), dict(wanted.unit_items())
    if any(not math.isclose(powers.get(k, 0), wanted_powers.get(k, 0), abs_tol=1e-4) for k in powers | wanted_powers):
        raise ValueError(f"'{unit}' is the wrong unit. {remedy}")
    return float(f"{given.magnitude / wanted.magnitude:.15g}"), 0.0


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
