"""The [dimensions] table: named values, which a formula may use in place of any number of the model."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from impactfem.core import formulas, units
from impactfem.core.errors import ModelKeyError, require, suggest
from impactfem.core.formulas import Quantity
from impactfem.core.io.numbers import split_number
from impactfem.core.io.toml_reader import PATH_KEYS

# These stand after a * or a / in everyday units such as kg/m^3, where a dimension would take their place.
_UNIT_SYMBOLS = ("m", "mm", "cm", "in", "s", "ms", "kg", "N", "A", "J", "Wb", "м", "мм", "см", "с")
_RESERVED = (*formulas.FUNCTIONS, "pi", "arc", *PATH_KEYS)
_OPERATION = re.compile(r"[-+−–*/×·^] *[\d(]|[-+−–*/×·] | [-+−–*/×·]|[-+−–]\w")


class Dimensions:
    """A model's named values. It works each out when it is first needed, and records which the model uses."""

    def __init__(self, stated: Any) -> None:
        require(isinstance(stated, dict), "dimensions", "must be a table of names and values.")
        self._stated: dict[str, Any] = stated
        self._values: dict[str, Quantity] = {}
        self._inputs: dict[str, set[str]] = {name: set() for name in stated}  # the names in each one's formula
        self._pending: list[str] = []
        self._used: set[str] = set()
        for name in stated:
            _check_name(name)
        for name in stated:
            try:
                self._work_out(name)
            except RecursionError:
                raise ModelKeyError(f"dimensions.{name}", "is nested too deeply. Simplify its formula.") from None

    def __bool__(self) -> bool:
        return bool(self._stated)

    @property
    def in_si(self) -> dict[str, float]:
        """Each one's value."""
        return {name: self._values[name].value for name in self._stated}

    @property
    def unused(self) -> tuple[str, ...]:
        """The names that no value read so far depends on."""
        reached, waiting = set(self._used), list(self._used)
        while waiting:
            waiting += (new := self._inputs[waiting.pop()] - reached)
            reached |= new
        return tuple(name for name in self._stated if name not in reached)

    def is_formula(self, value: object) -> bool:
        """Return whether a value is more than a number with its unit."""
        if not isinstance(value, str):
            return False
        try:
            unit = split_number(value)[1]
        except ValueError:
            return not re.fullmatch(r" *[-+−–]?[\d.,][\d., ]*[^-+−–*/×·]*", value)  # else a mistyped number
        # The first word after a number is always its unit, as the g of "80 g" is.
        words = (word[0] for word in formulas.NAME.finditer(unit) if word.start())
        if any(word in self._stated or word == "pi" for word in words) or unit[:1] in tuple("-+−–*×·^"):
            return True
        return not units.is_known(unit) and bool(unit.startswith("/") or _OPERATION.search(unit))

    def evaluate(self, formula: str) -> Quantity:
        """Return a formula's value, or raise ValueError."""
        return formulas.evaluate(formula, self._stated, self._value_of)

    def written_out(self, formula: str) -> float | str:
        """Return a formula's value as a file would state it: a plain number, or a text with a unit."""
        value, powers = self.evaluate(formula)
        if not any(powers):
            return value
        stated = (split_number(text)[1] for text in self._stated.values() if self._is_literal(text))
        kind = units.kind_with(powers)
        for unit in (*stated, *([kind.usual] if kind else [])):
            if unit and (parsed := units.parse(unit)).powers == powers:
                return f"{(value - parsed.offset) / parsed.scale:.12g} {unit}"
        return formula

    def _is_literal(self, value: object) -> bool:
        return isinstance(value, str) and not self.is_formula(value)

    def _value_of(self, name: str) -> Quantity:
        if name not in self._stated:
            raise ValueError(f"there is no dimension '{name}'. {suggest(name, self._stated)}")
        (self._inputs[self._pending[-1]] if self._pending else self._used).add(name)
        return self._work_out(name)

    def _work_out(self, name: str) -> Quantity:
        key = f"dimensions.{name}"
        if name in self._pending:
            circle = " -> ".join([*self._pending[self._pending.index(name) :], name])
            raise ModelKeyError(key, f"depends on itself ({circle}). Give one of these a value with no name in it.")
        if name not in self._values:
            self._pending.append(name)
            try:
                stated = self._stated[name]
                self._values[name] = self.evaluate(stated) if self.is_formula(stated) else _literal(stated)
            except ModelKeyError:
                raise
            except ValueError as error:
                raise ModelKeyError(key, str(error)) from None
            self._pending.pop()
        return self._values[name]


def _check_name(name: str) -> None:
    key = f"dimensions.{name}"
    require(
        formulas.NAME.fullmatch(name), key, "a name holds letters, digits and _, and no digit comes first. Rename it."
    )
    require(name not in _UNIT_SYMBOLS, key, f"'{name}' is a unit, as a formula would read it. Give it a longer name.")
    require(name not in _RESERVED, key, f"'{name}' has a meaning already. Choose another name.")


def _literal(stated: object) -> Quantity:
    if isinstance(stated, bool) or not isinstance(stated, str | int | float):
        raise ValueError('must be a value such as "2.5 mm", a plain number, or a formula in quotes.')
    number, unit = split_number(str(stated))
    if not unit:
        return Quantity(number)
    try:
        scale, offset, powers = units.parse_likely(unit)
    except ValueError as error:
        raise ValueError(f"{error} Check its spelling.") from None
    return Quantity(number * scale + offset, powers)


# Pydantic would hand a context only to validators that ask for one, and not to the tables that they build.
_IN_FORCE: ContextVar[Dimensions | None] = ContextVar("dimensions", default=None)


@contextmanager
def in_force(dimensions: Dimensions) -> Iterator[None]:
    """Let the values that are validated in the block use these dimensions."""
    token = _IN_FORCE.set(dimensions)
    try:
        yield
    finally:
        _IN_FORCE.reset(token)


def is_formula(value: object) -> bool:
    """Return whether a value is a formula of the dimensions in force. A model with none has no formulas."""
    dimensions = _IN_FORCE.get()
    return bool(dimensions and dimensions.is_formula(value))


def read_value(value: Any, kind: units.Kind | None, read_literal: Callable[[Any], float]) -> float:
    """Return the SI value of a formula, which must be of this kind or else a plain number; or read a literal."""
    dimensions = _IN_FORCE.get()
    if dimensions and dimensions.is_formula(value):
        return _of_kind(value, dimensions, kind)
    try:
        return read_literal(value)
    except ValueError as error:
        if dimensions is not None and isinstance(value, str) and formulas.NAME.match(value):
            raise ValueError(f"{error} A name or a formula needs a [dimensions] table.") from None
        raise


def _of_kind(formula: str, dimensions: Dimensions, kind: units.Kind | None) -> float:
    try:
        result = dimensions.evaluate(formula)
    except RecursionError:
        raise ValueError("the formula is nested too deeply. Simplify it.") from None
    if units.same_powers(result.powers, units.parse(kind.si).powers if kind else units.NO_POWERS):
        return result.value
    remedy = "Check the formula, and the units of its dimensions."
    if kind and not any(result.powers):
        remedy = f'Give its dimensions their units, as in "1 {kind.usual}".'
    elif kind is units.ACCELERATION and units.kind_with(result.powers) is units.MASS:
        remedy = 'In dimensions and formulas g is a gram: write "30 gn" for 30 times gravity.'
    wanted = kind.name if kind else "a plain number"
    raise ValueError(f"'{formula}' comes to {result.description}, where {wanted} is needed. {remedy}")
