"""Which specimens of a record failed, and which are run-outs. Codes of 0 and 1 mean what their heading says."""

import re
from collections.abc import Iterable

from impactfem.core.io.tables import normalise_name

YES = re.compile(r"1(\.0*(e\+00)?)?|true|yes|y|ja|да|так")
NO = re.compile(r"0(\.0*(e\+00)?)?|false|no|n|nein|нет|ні")
BROKEN = re.compile(r"f|fail(ed|ure)?|broken?|fractured?|cracked|bruch|отказ|разрушен\w*|відмова")
UNBROKEN = re.compile(
    r"[sc]|r ?o|run ?outs?|suspen(ded|sion)|(right )?censored|surviv(ed|or)|unbroken|intact|not failed|no failure"
    r"|durchläufer|цел\w*"
)
_FAILURE = r"fail|brok|break|fractur|crack|ruptur|bruch|event|отказ|разруш|відмов"
_RUN_OUT = r"run ?out|\br ?o\b|suspen|censored|survived|survivor|intact|durchl"
_REMARK = re.compile(r"run ?out|suspen|censor|surviv|unbroken|intact|not (fail|brok)|no fail")
_NEGATION = re.compile(r"\b(not? |non ?|un(?=brok|fail|cens|crack|fract)|не )")
# In some programs 1 under "Censor" marks a run-out, and in others a failure.
_EITHER_WAY = re.compile(r"censor(?!ed)|\bcens\b|survival|\bno\b(?! (failure|fracture|break)\b)")
_LEGENDS = (
    re.compile(r"(?<![\d.])(?P<code>[01])\s*(?:[=:–-]|\b(?:for|if|is|means)\b)\s*(?P<meaning>[^\d,;/)\]]+)"),
    re.compile(r"(?P<meaning>[^\d,;/(\[]+?)\s*[=:(]\s*(?P<code>[01])(?![\d.]|\s*[=:–-])"),
)


def plain_word(cell: str) -> str:
    """Return a cell in lower case, with spaces for its hyphens. A negative number keeps its sign."""
    return cell if re.match(r"-\d", cell) else normalise_name(cell)


def _says_failed(words: str) -> set[bool]:
    """Return what a text speaks of: True for a failure, False for a run-out, both or neither."""
    is_negated = bool(_NEGATION.search(words))
    return {failed != is_negated for failed, stem in ((True, _FAILURE), (False, _RUN_OUT)) if re.search(stem, words)}


def meanings_of_yes(heading: str, is_coded: bool) -> set[bool]:
    """Return what "yes" may mean under a heading: True for a failure. The set is empty if the heading is neutral.

    `is_coded` says that the cells are 0 and 1, and not words.

    >>> [meanings_of_yes(text, True) for text in ("Run-out status", "Status (0 = broken)", "Censor", "Status")]
    [{False}, {False}, {False, True}, set()]
    """
    words = normalise_name(heading)
    for legend in _LEGENDS:
        entries = [(entry["code"], normalise_name(entry["meaning"])) for entry in legend.finditer(heading)]
        entries = [
            (code, meaning) for code, meaning in entries if not (YES.fullmatch(meaning) or NO.fullmatch(meaning))
        ]
        if entries:
            stated = {failed == (code == "1") for code, meaning in entries for failed in _says_failed(meaning)}
            return stated or {False, True}
    words = normalise_name(re.sub(r"\b(yes|[01]) ?[/=:] ?no\b", "", words))
    if _EITHER_WAY.search(words):
        return {False, True} if is_coded or "cens" not in words else {False}
    return _says_failed(words)


def are_statuses(cells: Iterable[str]) -> bool:
    """Return whether cells are words for failures and run-outs, which need no heading to be understood."""
    words = {plain_word(cell) for cell in cells} - {""}
    are_known = all(BROKEN.fullmatch(word) or UNBROKEN.fullmatch(word) for word in words)
    return are_known and (words in ({"f", "s"}, {"f", "c"}) or any(len(word) > 2 for word in words))


def may_mark_run_outs(cells: Iterable[str]) -> bool:
    """Return whether a column that was not understood holds a remark on a run-out, or sorts the rows in two."""
    words = {plain_word(cell) for cell in cells}
    if any(map(_REMARK.search, words)):
        return True
    are_answers = all(YES.fullmatch(word) or NO.fullmatch(word) or not word for word in words)
    are_ticks = words <= {"", "x", "*", "+", ">", "→", "✓", "r", "ro", "r o"}
    are_verdicts = any(BROKEN.fullmatch(word) and len(word) > 1 for word in words) and len(words) == 2
    return len(words) > 1 and (are_answers or are_ticks or are_verdicts)
