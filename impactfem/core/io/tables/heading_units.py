"""The units in a table's headings, which come in any letter case, spelled out, or with a factor."""

import re
from functools import cache

from impactfem.core import units
from impactfem.core.io.numbers import plain_powers, split_number

# These spellings are taken before any other reading, such as megamperes.
_SYMBOLS = "m mm um µm s ms us µs N kN lbf kgf Pa kPa MPa GPa ksi psi A mA V Wb mWb H mH Hz J mJ J/mm^2 J/mm2"
USUAL = {unit.casefold(): unit for unit in _SYMBOLS.split()}
_WORDS = {
    **{"second": "s", "sec": "s", "meter": "m", "metre": "m", "newton": "N", "pascal": "Pa", "hertz": "Hz"},
    **{"volt": "V", "ampere": "A", "amp": "A", "weber": "Wb", "henry": "H", "henrie": "H", "tesla": "T", "joule": "J"},
}
_PREFIXES = {"nano": "n", "micro": "u", "milli": "m", "kilo": "k", "mega": "M", "meg": "M"}
SPELLED_OUT = re.compile(rf"\b((?i:{'|'.join(_PREFIXES)})|[nuµμmkM]|)((?i:{'|'.join(_WORDS)}))[sS]?\b")
_FACTOR = re.compile(r"[×x*·]?\s*(?:10\^\(?(?P<power>[-+−]?\d\d?)\)?|(?P<number>[-+]?[\d.]+(?:[eE][-+]?\d+)?))[\s*·×]+")
_PLAIN = re.compile(r"[-–1]|%|‰|[kM]?cycles?|rpm|deg|°?[CF]|[uµμ](e|ε|strain)|(micro)?strain|\w{1,2}/\w{1,3}|pcs")


def split_factor(unit: str) -> tuple[float, str]:
    """Return the factor in a unit such as "×10³ psi" or "500 N", and the unit itself."""
    if not (factor := _FACTOR.match(text := plain_powers(unit))):
        return 1.0, unit
    try:
        number = split_number(factor["number"] or f"1e{factor['power']}")[0]
    except ValueError:
        return 1.0, unit
    return number, standard_unit(text[factor.end() :])


def standard_unit(text: str) -> str:
    """Return a unit in its usual symbols.

    >>> [standard_unit(text) for text in ("MPA", "mNewton", "A_per_meter", "Volts")]
    ['MPa', 'mN', 'A/m', 'V']
    """
    text = text.strip().replace("_per_", "/")
    if text.casefold() in USUAL:
        return USUAL[text.casefold()]
    return SPELLED_OUT.sub(lambda word: _PREFIXES.get(word[1].lower(), word[1]) + _WORDS[word[2].lower()], text)


def measures(unit: str, kind: units.Kind) -> bool:
    """Return whether a heading's unit is one of this kind of quantity."""
    return units.measures(split_factor(unit)[1], kind)


@cache
def is_physical(unit: str) -> bool:
    """Return whether a heading's unit is one of any known kind of quantity."""
    return bool(unit) and units.is_unit(split_factor(unit)[1])


def is_unit(text: str) -> bool:
    """Return whether the text is a unit, which may be that of a plain number."""
    return bool(_PLAIN.fullmatch(text)) or is_physical(standard_unit(text))


def conversion(unit: str, kind: units.Kind) -> tuple[float, float]:
    """Return the scale and the offset that take a column in this unit to SI, or raise ValueError."""
    factor, plain = split_factor(unit)
    if not factor:
        raise ValueError(f"'{unit}' makes every value zero. Correct its factor.")
    scale, offset = units.conversion(plain, kind)
    return factor * scale, offset
