"""Arithmetic on values with units, as in "neck / 2 + 0.1 mm", by a recursive-descent parser.

sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-") signed | atom ("^" signed)?
atom    = number unit? | name | function "(" sum ")" | "(" sum ")"
"""

import math
import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from impactfem.core import units
from impactfem.core.io.numbers import read_number

NAME = re.compile(r"[^\W\d²³][^\W²³]*")
_TRIGONOMETRIC = {"sin": math.sin, "cos": math.cos, "tan": math.tan}
_INVERSE = {"asin": math.asin, "acos": math.acos, "atan": math.atan}
FUNCTIONS = ("sqrt", *_TRIGONOMETRIC, *_INVERSE)

_LONGEST = 500  # characters
_SYMBOLS = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "²": "^2", "³": "^3"}
    | dict.fromkeys("\u00a0\u202f\u2009\t\n", " ")
)
_NUMBER = re.compile(r"(?:(?:\d{1,3}(?: \d{3})+(?!\d)|\d+)(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_POWER = r"(?:\^-?\d+(?:\.\d+)?)?"
_FIRST_UNIT = re.compile(rf" *(?P<word>°\w*|{NAME.pattern}){_POWER}")
_NEXT_UNIT = re.compile(rf"[*/](?P<word>{NAME.pattern}){_POWER}(?!\w| *\()")


class Quantity(NamedTuple):
    """A value in SI, with the powers of the base units."""

    value: float
    powers: units.Powers = units.NO_POWERS

    @property
    def description(self) -> str:
        """What it measures, for a message."""
        kind = units.kind_with(self.powers)
        return kind.name if kind else f"a value in {units.show_powers(self.powers)}"


def evaluate(text: str, names: Collection[str], value_of: Callable[[str], Quantity]) -> Quantity:
    """Return the value of a formula, or raise ValueError with the remedy.

    `value_of` gives the value of a name, or raises. The known `names` take precedence over units of the same spelling,
    except straight after a number.
    """
    if len(text) > _LONGEST:
        raise ValueError(f"the formula is over {_LONGEST} characters long. Split it between several dimensions.")
    try:
        result = _Parser(text, names, value_of).whole()
    except ZeroDivisionError:
        raise ValueError(f"'{text}' divides by zero. Check the values in it.") from None
    except OverflowError:
        result = Quantity(math.inf)
    if not abs(result.value) < 1e30:
        raise ValueError(f"'{text}' is outside any physical range. Check its exponents and units.")
    return result


def _product(left: Quantity, right: Quantity, sign: int) -> Quantity:
    value = left.value * right.value if sign > 0 else left.value / right.value
    return Quantity(value, tuple(round(a + sign * b, 9) for a, b in zip(left.powers, right.powers, strict=True)))


class _Parser:
    def __init__(self, text: str, names: Collection[str], value_of: Callable[[str], Quantity]) -> None:
        self._text, self._names, self._value_of = text, names, value_of
        self._rest = text.translate(_SYMBOLS).replace("**", "^")

    def whole(self) -> Quantity:
        result = self._sum()
        if self._rest.strip():
            raise self._unexpected("one of + - * / ^")
        return result

    def _error(self, problem: str) -> ValueError:
        return ValueError(f"'{self._text}' {problem}")

    def _unexpected(self, wanted: str) -> ValueError:
        place = f"at '{self._rest.strip()}'" if self._rest.strip() else "at its end"
        return self._error(f'needs {wanted} {place}. Write a formula like "(bore - neck) / 2 + 0.1 mm".')

    def _take(self, symbols: str) -> str:
        """Consume and return the next character if it is one of these."""
        rest = self._rest.lstrip()
        if not rest or rest[0] not in symbols:
            return ""
        self._rest = rest[1:]
        return rest[0]

    def _match(self, pattern: re.Pattern[str]) -> str:
        rest = self._rest.lstrip()
        if not (match := pattern.match(rest)):
            return ""
        self._rest = rest[match.end() :]
        return match[0]

    def _sum(self) -> Quantity:
        total = self._product()
        while sign := self._take("+-"):
            term = self._product()
            if not units.same_powers(term.powers, total.powers):
                remedy = "Give each term its unit, as in 0.5 mm."
                raise self._error(f"adds or subtracts {total.description} and {term.description}. {remedy}")
            value = total.value + term.value if sign == "+" else total.value - term.value
            # Lengths that cancel must give exactly zero, or a corner would miss the axis.
            total = Quantity(0.0 if abs(value) < 1e-14 * abs(term.value) else value, total.powers)
        return total

    def _product(self) -> Quantity:
        result = self._signed()
        while operator := self._take("*/"):
            result = _product(result, self._signed(), 1 if operator == "*" else -1)
        return result

    def _signed(self) -> Quantity:
        if sign := self._take("+-"):
            value, powers = self._signed()
            return Quantity(value if sign == "+" else 0.0 - value, powers)
        base = self._atom()
        return self._power(base, self._signed()) if self._take("^") else base

    def _power(self, base: Quantity, exponent: Quantity) -> Quantity:
        if any(exponent.powers):
            raise self._error(f"has {exponent.description} as an exponent. Use a plain number.")
        if base.value < 0 and exponent.value % 1:
            raise self._error("takes the root of a negative value. Check the values in it.")
        return Quantity(base.value**exponent.value, tuple(round(power * exponent.value, 9) for power in base.powers))

    def _atom(self) -> Quantity:
        if digits := self._match(_NUMBER):
            return self._with_unit(read_number(digits))
        name = self._match(NAME)
        if name in FUNCTIONS:
            return self._call(name, self._bracketed(f"a bracket after {name}"))
        if name and self._rest.lstrip().startswith("(") and name not in self._names:
            raise self._error(f"calls '{name}', which is no function. Choose from: {', '.join(FUNCTIONS)}.")
        if name:
            return Quantity(math.pi) if name == "pi" else self._value_of(name)
        return self._bracketed("a number or a name")

    def _bracketed(self, wanted: str) -> Quantity:
        if not self._take("("):
            raise self._unexpected(wanted)
        inner = self._sum()
        if not self._take(")"):
            raise self._unexpected("a closing bracket")
        return inner

    def _call(self, function: str, argument: Quantity) -> Quantity:
        angle = units.parse(units.ANGLE.si).powers
        if function == "sqrt":
            return self._power(argument, Quantity(0.5))
        if function in _TRIGONOMETRIC:
            if argument.powers != angle:
                raise self._error(f"takes the {function} of {argument.description}. Give an angle, such as 30 deg.")
            value = _TRIGONOMETRIC[function](argument.value)
            return Quantity(0.0 if abs(value) < 1e-15 else value)
        if any(argument.powers) or (function != "atan" and abs(argument.value) > 1):
            wanted = "a plain ratio" if function == "atan" else "a plain ratio from -1 to 1"
            raise self._error(f"needs {wanted} in {function}(). Check the values in it.")
        return Quantity(_INVERSE[function](argument.value), angle)

    def _with_unit(self, number: float) -> Quantity:
        """Read the unit that may follow a number. It ends at a space, or before a name."""
        if not (first := _FIRST_UNIT.match(self._rest)):
            return Quantity(number)
        end = first.end()
        while (more := _NEXT_UNIT.match(self._rest, end)) and self._is_unit(more["word"]):
            end = more.end()
        written, self._rest = self._rest[:end].strip(), self._rest[end:]
        try:
            scale, offset, powers = units.parse_likely(written)
        except ValueError as error:
            if first["word"] in (*self._names, *FUNCTIONS, "pi"):
                raise self._error(f"needs a * between {number:g} and '{first['word']}'.") from None
            raise ValueError(f"{error} Check its spelling in '{self._text}'.") from None
        if offset:
            raise self._error(f"has {written}, which cannot be added or scaled. Give a difference in K.")
        return Quantity(number * scale, powers)

    def _is_unit(self, word: str) -> bool:
        try:
            powers = units.parse_likely(word).powers
        except ValueError:
            return False
        # Otherwise the wrong reading has the wrong dimension, and is caught.
        if word in self._names and self._value_of(word).powers == powers:
            raise self._error(f"can be read two ways, as '{word}' is a unit too. Give that dimension a longer name.")
        return word not in self._names
