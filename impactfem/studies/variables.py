"""The values that a study varies: a range, a list, a tolerance or a distribution at a path of the model."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy.special import ndtr, ndtri

from impactfem.core import units
from impactfem.core.errors import InputError, ModelKeyError
from impactfem.core.io.numbers import split_number
from impactfem.core.io.toml_reader import OVERRIDE, overridden, parse_value
from impactfem.model.key_paths import stated_at, value_at
from impactfem.model.loading import Model, model_of

Spec = str | Sequence[object]
Value = Any  # as --set takes it
Law = Literal["range", "list", "tolerance", "normal", "lognormal"]
_TOLERANCE_DEVIATIONS = 3
PLUS_MINUS = re.compile(r"±|\+/?-")
_DISTRIBUTION = re.compile(r"(normal|lognormal)\s*\((.*)\)")
_FORMS = "Write FROM..TO, or a list A; B; C. scatter also takes ±TOLERANCE, normal(MEAN; DEVIATION) and lognormal(...)."


@dataclass(frozen=True)
class Variable:
    """`first` and `second` are a range's ends, or a distribution's centre and width, in `unit`."""

    path: str
    law: Law
    unit: str = ""
    first: float = 0.0
    second: float = 0.0
    items: tuple[Value, ...] = ()
    is_whole: bool = False
    is_log: bool = False

    def written(self, number: float, digits: int = 10) -> Value:
        number = round(number) if self.is_whole else float(f"{number:.{digits}g}")
        return f"{number:.{digits}g} {self.unit}" if self.unit else int(number) if number % 1 == 0 else number

    def number_at(self, share: float) -> float:
        a, b = self.first, self.second
        if self.law == "range":
            return a * (b / a) ** share if self.is_log else a + share * (b - a)
        if self.law == "tolerance":
            tail = float(ndtr(-_TOLERANCE_DEVIATIONS))
            return a + b / _TOLERANCE_DEVIATIONS * float(ndtri(tail + share * (1 - 2 * tail)))
        z = float(ndtri(min(max(share, 1e-9), 1 - 1e-9)))
        return a + b * z if self.law == "normal" else a * math.exp(b * z)

    def at(self, share: float, digits: int = 10) -> Value:
        """The value with this share of the range, or of the probability, below it."""
        if self.law == "list":
            return self.items[min(int(share * len(self.items)), len(self.items) - 1)]
        return self.written(self.number_at(share), digits)

    def rounded_at(self, share: float) -> Value:
        """With the digits that resolve a few ten-thousandths of a range, and no more."""
        width = abs(self.second - self.first) or 1.0
        return self.at(share, 4 + max(0, round(math.log10(max(abs(self.first), abs(self.second), width) / width))))

    def levels(self, points: int) -> list[Value]:
        shares = np.linspace(0, 1, points).tolist()
        return list(self.items) if self.law == "list" else list(dict.fromkeys(map(self.at, shares)))

    def share_of(self, value: Value) -> float:
        return (_in_unit(str(value), self.unit, self.path) - self.first) / (self.second - self.first)

    def share_in(self, model: Model) -> float | None:
        """Where the model's own value lies in a range or a list, if it does."""
        own = stated_at(model, self.path)
        if self.law == "list":
            matches = [i for i, item in enumerate(self.items) if in_si(self.path, item) == in_si(self.path, own)]
            return (matches[0] + 0.5) / len(self.items) if matches else None
        try:
            share = self.share_of(own)
        except ValueError:
            return None
        return share if 0 <= share <= 1 else None


def _kind(unit: str, path: str) -> units.Kind:
    return units.kind_of(unit, accelerates=path.rpartition(".")[2] in ("gravity", "peak", "amplitude"))


def as_number(value: Value) -> tuple[float | None, str]:
    """With its unit; or None, for anything that is not a quantity."""
    if isinstance(value, str) and _is_quantity(value):
        return split_number(value)
    return value if type(value) in (int, float) else None, ""


def si_unit(path: str, value: Value) -> str:
    unit = as_number(value)[1]
    return _kind(unit, path).si if unit not in ("", "%") else ""


def in_si(path: str, value: Value) -> Value:
    """Anything that is not a quantity stays as it is."""
    number, unit = as_number(value)
    try:
        return value if number is None else units.to_si(value, _kind(unit, path)) if unit else number
    except ValueError:
        return value


def _in_unit(text: str, unit: str, path: str, is_difference: bool = False) -> float:
    number, own = split_number(text)
    if own in (unit, ""):
        return number
    kind = _kind(unit or own, path)
    (scale, offset), (wanted, wanted_offset) = units.conversion(own, kind), units.conversion(unit, kind)
    return (number * scale + (0 if is_difference else offset - wanted_offset)) / wanted


def _is_quantity(text: str) -> bool:
    try:
        unit = split_number(text)[1]
        return unit in ("", "%") or bool(units.kind_of(unit))
    except ValueError:
        return False


def _split(text: str) -> list[str]:
    """A comma between digits is a decimal mark, if the list can be read that way."""
    pieces = text.split(";") if ";" in text else re.split(r"(?<!\d),|,(?!\d)", text)
    if ";" not in text and not all(map(_is_quantity, pieces)):
        if len(pieces) > 1 and re.search(r"\d,\d{3}\b", text):
            raise ValueError(
                "its commas can be read two ways. Part the values with semicolons, and write 1000 plainly."
            )
        pieces = text.split(",")
    return [piece.strip() for piece in pieces if piece.strip()]


def _listed(path: str, texts: list[str]) -> Variable:
    """The last one's unit serves for those that have none."""
    unit = split_number(texts[-1])[1] if all(map(_is_quantity, texts)) else ""
    items = [f"{text} {unit}" if unit and not split_number(text)[1] else parse_value(text) for text in texts]
    return Variable(path, "list", unit, items=tuple(items))


def _range(path: str, start: str, end: str) -> Variable:
    unit = split_number(end)[1] or split_number(start)[1]
    found = Variable(path, "range", unit, _in_unit(start, unit, path), _in_unit(end, unit, path))
    if found.first == found.second:
        raise ValueError("its two ends are the same. Widen it, or use --set.")
    return found


def _spread(path: str, law: Law, centre: str, width: str) -> Variable:
    (middle, unit), (size, size_unit) = split_number(centre), split_number(width)
    if size_unit == "%":
        size *= 0.01 if law == "lognormal" else abs(middle) / 100
    elif law == "lognormal" and (size_unit or size > 3):
        raise ValueError("lognormal takes the median, and the deviation of its logarithm, as in 0.1 or 10%.")
    elif law != "lognormal":
        if unit and not size_unit:
            raise ValueError(f"'{width}' has no unit. Give one, such as {unit}, or a percentage.")
        unit = unit or size_unit
        size = _in_unit(width, unit, path, is_difference=True)
    if size <= 0 or (law == "lognormal" and not middle):
        raise ValueError("its width comes to nothing. Give one above zero, with its unit.")
    return Variable(path, law, unit, middle, size)


def _parsed(model: Model, path: str, spec: Spec) -> Variable:
    if not isinstance(spec, str):
        items = tuple(item.item() if isinstance(item, np.generic) else item for item in spec)
        if not items:
            raise ValueError("the list is empty. Give it some values.")
        return Variable(path, "list", items=items)
    if found := _DISTRIBUTION.fullmatch(spec.strip()):
        if len(pieces := _split(found[2])) != 2:
            raise ValueError(f"needs two values, as in {found[1]}(0.15 mm; 5%).")
        return _spread(path, "normal" if found[1] == "normal" else "lognormal", *pieces)
    if len(pieces := PLUS_MINUS.split(spec)) == 2:
        if not (centre := pieces[0].strip() or stated_at(model, path)) and centre != 0:
            raise ValueError("the model states no value here. Give the middle too, as in '0.8 mm ± 0.02 mm'.")
        return _spread(path, "tolerance", str(centre), pieces[1].strip())
    if len(pieces := re.split(r"\.\.(?![/\\])", spec)) > 1:
        if len(pieces) > 2 or "..." in spec:
            raise ValueError("a range has two dots, once. Write FROM..TO, and give the count with --points.")
        return _range(path, *pieces)
    if len(pieces := _split(spec)) < 2:
        raise ValueError(f"is only one value. {_FORMS}")
    return _listed(path, pieces)


def variable(model: Model, flag: str, path: str, spec: Spec) -> Variable:
    try:
        is_whole = type(value_at(model.spec, path)) is int or path.endswith(".modes")
        return replace(_parsed(model, path, spec), is_whole=is_whole)
    except ModelKeyError as fault:
        raise InputError(f"{model.path} ({flag}): {fault}") from None
    except ValueError as error:
        raise InputError(f"{flag} {path}={spec}: {error}") from None


def _fault(model: Model, values: Mapping[str, Value]) -> InputError | None:
    try:
        model_of(overridden(model.document, values), values)
    except InputError as error:
        return error
    return None


def variables_of(model: Model, specs: Mapping[str, Spec], flag: str, laws: Sequence[Law]) -> list[Variable]:
    """One that no value of its own makes valid is a slip of the user's, and not a failing design."""
    if not specs:
        raise InputError(f"{flag}: is missing. Name a value, as in {flag} 'parts.rod.fillet=0.1 mm..0.4 mm'.")
    if not isinstance(specs, Mapping):
        raise TypeError(f"A dict of paths to their values is needed, and not {specs!r}.")
    found = [variable(model, flag, path, spec) for path, spec in specs.items()]
    for own in found:
        if own.law not in laws:
            form = "FROM..TO" + ", or a list A; B; C" * ("list" in laws)
            raise InputError(f"{flag} {own.path}={specs[own.path]}: cannot be a {own.law} here. Write {form}.")
        shares = (0.0, 0.5, 1.0) if own.law in ("range", "list") else (0.5,)
        trials = [{other.path: other.at(share) for other in group} for group in ([own], found) for share in shares]
        if all(_fault(model, trial) for trial in trials):
            raise InputError(str(_fault(model, trials[0])).replace(OVERRIDE, f"({flag})"))
    return found
