"""The remedy for a TOML syntax error, judged from the line on which the parser stopped."""

import re
import unicodedata

_PLACE = re.compile(r"line (\d+), column (\d+)")
_STRING_OR_COMMENT = re.compile(r"""#.*|"(?:[^"\\]|\\.)*"|'[^']*'""")
_OPEN_BRACKET = "A bracket is left open here or above. Close it."
# By the parser's own words, where they settle the matter.
_BY_MESSAGE = {
    r"Unescaped|hex value|Unicode scalar": 'A backslash in quotes starts an escape. Write a path with /, as "a/b.csv".',
    r"twice|overwrite|Duplicate|redefine|mutate": (
        "This key or table is stated twice. Keep one, and head each stroke with [[strokes]]."
    ),
}
# By the line, with its comment dropped and each whole string replaced by §. The first that matches is taken.
_BY_LINE = {
    r"^(<{7}|={7}|>{7})": "This is a mark of an unfinished merge. Keep one of the two versions.",
    r"^```": "This line is left from a page that the text was copied from. Remove it.",
    r"^(//|[;%!])|[\w§\]}]\s+(//|[;%!])\s*\w": "A comment starts with #.",
    r"[“”„‟‘’«»″]": 'These quotes are typographic. Type straight ones: "0.8 mm".',
    r"[\"']": 'A quote is not closed on this line. Put the text between two of the same kind: "0.8 mm".',
    r"^\[+[^\],=]*$|^\[\[[^\],=]*\]$": "The table's heading is not closed. Write [bodies.armature], or [[strokes]].",
    r"^\[*[^=,]*(?:[^\W\da-zA-Z_]|[\w] +\w)[^=,]*(?:=|\]$)": (
        'A name with spaces, or with letters other than a to z, needs quotes: [bodies."upper stop"].'
    ),
    r"^[\w.§-]+\s*(?::|$|\s[^=]*$)": 'A line holds a key, then =, then its value: gap = "0.8 mm".',
    r"[{,]\s*[\w§]+\s*:": 'Between braces, a key is followed by = and not by a colon: { level = "27 V" }.',
    r"=\s*$": "The value is missing. Put it on the same line as its key.",
    r"=\s*(True|False|TRUE|FALSE|(?i:yes|no|on|off))$": "Write true or false, in small letters.",
    r";$": "Remove the semicolon at the end of the line.",
    r"[−–—] ?\d": "The minus sign is typographic. Type a plain one: -",
    r"=\s*[-+]?\d+,\d+(?:[eE][-+]?\d+)?\s*(?:$|[,}])": "A number without quotes takes a decimal point: 0.3.",
    r"[=\[,]\s*[-+]?(?:\.\d+|\d+\.(?!\d)|0\d[\d.]*)(?:[eE][-+]?\d+)?\s*(?:$|[,\]}])": (
        "A number needs a digit on each side of its point, and no leading zero: 0.5, 5.0."
    ),
    r"^[^={]*=\s*[^\s\[{=]+\s*,?\s+[\w.]+\s*=": "Put each key on a line of its own.",
    r"=\s*\d{1,3}( \d{3})+$": "A number without quotes holds no spaces. Write it like 100000 or 1e5.",
    r"\{[^}]*$|,\s*\}": "A table in braces must close on its own line, with no comma after its last value.",
    r"=\s*§\s*[^\s,}§]": 'Something follows the closing quote. Put the whole value inside, as in "0.8 mm".',
    r"[=\[,]\s*[-+]?\d[\d.,]*(?:[eE][-+]?\d+)?\s*(?![eE][-+]?\d)(?:[^\W\d]|[°%])(?![\w.]*\s*=)": (
        'A value with a unit needs straight quotes: gap = "0.8 mm".'
    ),
    r"[\[{].*(?:[\d§\]] *;|[\d§\]] +[-\w§\[]|\]\[)": "The items in brackets need commas between them.",
    r"=\s*\(.*,": "A list goes in square brackets: [1, 2].",
    r"=\s*(?!true\b|false\b)[^\s\d§\[{+-]|=.*[\[,]\s*[^\W\d](?![\w.]*\s*=)|\d\s*[*/^]": (
        'A text or a formula needs straight quotes: material = "VT1-0".'
    ),
}


def explain_syntax_error(text: str, message: str) -> str:
    """Return the parser's message, the line that it is about, and what to change there."""
    lines, place = text.rstrip().split("\n"), _PLACE.search(message)
    row = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[row - 1]
    shown = "".join(letter if letter.isprintable() else " " for letter in line.strip()[:100])
    return f"{message}. Line {row} is `{shown}`. {_remedy(line, int(place[2]) - 1 if place else len(line), message)}"


def _remedy(line: str, column: int, message: str) -> str:
    for pattern, remedy in _BY_MESSAGE.items():
        if re.search(pattern, message):
            return remedy
    code = _STRING_OR_COMMENT.sub(lambda match: "" if match[0][0] == "#" else "§", line[:1000]).strip(" \t")
    for letter in line[column : column + 1] + code:
        if letter != "\t" and not letter.isprintable():
            name = unicodedata.name(letter, "control character").lower()
            where = f"(U+{ord(letter):04X}) at column {line.index(letter) + 1}"
            return f"It holds an invisible {name} {where}, as pasted text often does. Replace it with a plain space."
    is_in_list = "Unclosed array" in message or ("Invalid value" in message and not line[:column].strip())
    if is_in_list and not line[:column].strip():  # the fault ends the line before
        return "The list above has no comma after its last item, or no closing bracket. Add it."
    remedies = (remedy for pattern, remedy in _BY_LINE.items() if re.search(pattern, code))
    is_open = "Unclosed" in message or "end of document" in message or code.count("[") > code.count("]")
    return next(remedies, _OPEN_BRACKET if is_open else "Correct it there, or on the line above.")
