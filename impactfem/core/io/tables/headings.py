"""Taking a column's heading apart: its name, its unit, and the swept values that a solver adds to it."""

import re
from typing import NamedTuple

from impactfem.core.io.tables.heading_units import SPELLED_OUT, USUAL, is_physical, is_unit, standard_unit

_BRACKETS = re.compile(r"\[[^\[\]]*\]|\{[^{}]*\}|\((?:[^()]|\([^()]*\))*\)")
_SUFFIX = re.compile(r"(.+?)(_|\s*/\s*|\s+in\s+|\s|(?<=^CH\d)(?=[VA]$))([^\W_]+)")
_RATIO_SUFFIX = re.compile(r"(.+?)(?:_|\s+in\s+|\s)((?:k?N|m?J|A|m)/[^\W_]+(?:\^\d)?)")
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
# As Maxwell's  - current='0.4A'  and COMSOL's  @ I=0.4  or  I=0.4 A,
_PARAMETER = re.compile(
    rf"(?:\s-\s|[@,;])?\s*(?<![\w$])(?P<name>\$?[^\W\d][\w.]*)\s*=\s*"
    rf"(?:'(?P<quoted>[^']*)'|(?P<number>{_NUMBER})(?: ?\[?(?P<unit>[^\W\d_]+)\]?(?=\s*($|[,;:)]|\w+\s*=)))?),?"
)
_AT_VALUE = re.compile(rf"(?:^|@\s*|\bat\s+|[\s_(])(?P<number>{_NUMBER}) ?(?P<unit>[mkuµ]?[Am])\b\)?")
_LONGEST = 300  # characters; anything longer is prose
_GREEK = {"δ": "delta", "∆": "delta", "σ": "sigma", "ε": "epsilon", "ψ": "psi", "φ": "phi", "λ": "lambda"}


class Heading(NamedTuple):
    """A column's heading as written, and the name and the unit in it."""

    text: str
    name: str = ""
    unit: str = ""
    words: str = ""  # the name without punctuation, and with FluxLinkage as two words
    unit_is_sure: bool = True  # "Gauge A" and "Stress (S)" may hold no unit at all
    parameters: tuple[tuple[str, str], ...] = ()  # swept values, as ("current", "0.4A")


def normalise_name(name: str) -> str:
    """Return a name in lower case, with single spaces between its words."""
    return " ".join(re.sub(r"[_-]", " ", name).casefold().split())


def words_of(name: str) -> str:
    """Return the words of a name, in lower case and with Greek letters spelled out."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{3})(?=\d)", " ", name).casefold()
    return " ".join(re.findall(r"[^\W_]+", "".join(f" {_GREEK[c]} " if c in _GREEK else c for c in parted)))


def parse_heading(text: str, unit_cell: str = "") -> Heading:
    """Take a heading apart. `unit_cell` is what a row of units holds under it.

    >>> parse_heading("FluxLinkage(Winding1) [mWb] - current='2A'")[2:]
    ('mWb', 'flux linkage winding 1', True, (('current', '2A'),))
    """
    if len(text) > _LONGEST:
        return Heading(text[:_LONGEST])
    rest, parameters = _split_parameters(text)
    name, written, is_sure = _split_unit(rest)
    stated = unit_cell.strip()
    stated = stated[1:-1] if _BRACKETS.fullmatch(stated) else stated
    if stated and not (is_sure and is_physical(standard_unit(written))):
        name, written, is_sure = name if is_unit(written) and is_sure else rest, stated, True
    unit = standard_unit(written)
    is_sure &= len(written) > 1 or written == unit or "_" in text
    return Heading(text, normalise_name(name), unit, words_of(name), is_sure, parameters)


def _split_parameters(text: str) -> tuple[str, tuple[tuple[str, str], ...]]:
    matches = [
        (match["name"], match["quoted"] or f"{match['number'] or ''} {match['unit'] or ''}".strip())
        for match in _PARAMETER.finditer(text)
    ]
    if matches:
        return re.sub(r"\(\s*\)", "", _PARAMETER.sub(" ", text)).strip(" ,:"), tuple(matches)
    in_unit = [span for group in _BRACKETS.finditer(text) if group[0][0] == "[" for span in range(*group.span())]
    if (at := _AT_VALUE.search(text)) and at.start("number") not in in_unit and "^" not in text:
        rest = f"{text[: at.start()]} {text[at.end() :]}".strip(" ,")
        if not rest or _BRACKETS.search(rest):
            return rest, (("", f"{at['number']} {at['unit']}"),)
    return text, ()


def _split_unit(text: str) -> tuple[str, str, bool]:
    """Return the name, the unit as written, and whether it is surely meant as a unit."""
    text += "]" * (text.count("[") > text.count("]")) + ")" * (text.count("(") > text.count(")"))
    if groups := list(_BRACKETS.finditer(text)):
        before, comma, after = text.rpartition(",")
        if comma and len(before) >= groups[-1].end() and is_unit(after.strip()):
            return before, after.strip(), True
        # Brackets also hold a winding's name, a point's place or an index.
        group = max(
            groups,
            key=lambda g: (len(groups) > 1 and is_physical(standard_unit(g[0][1:-1])), g[0][0] == "[", g.start()),
        )
        return f"{text[: group.start()]} {text[group.end() :]}".strip(" /,"), group[0][1:-1].strip(), True
    before, comma, after = text.rpartition(",")
    if comma and ((len(after.split()) == 1 and not after.isdigit()) or is_unit(after.strip())):
        return before, after.strip(), True
    if (ratio := _RATIO_SUFFIX.fullmatch(text.strip())) and is_physical(standard_unit(ratio[2])):
        return ratio[1], ratio[2], True
    if (suffix := _SUFFIX.fullmatch(text.strip())) and not re.search(r"(\bat |@ ?)[\d.]+$", suffix[1]):
        name, joint, unit = suffix.groups()
        follows_slash = "/" in joint and len(unit) > 1 and is_physical(unit)
        if unit.casefold() in USUAL or SPELLED_OUT.fullmatch(unit) or follows_slash:
            return name, unit, len(unit) > 1 or joint != " "
    return text, text if SPELLED_OUT.fullmatch(text) and len(text) > 3 else "", True
