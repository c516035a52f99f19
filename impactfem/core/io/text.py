"""Reading a user's file as bytes or text, with a size limit and detection of its encoding."""

import codecs
from pathlib import Path

from impactfem.core.errors import InputError

# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Return a file's bytes. Raise InputError if it cannot be read, or is over the size limit."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Check the path.") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: is over the limit of {max_bytes / 1e6:g} MB. Check that it is the right file.")
    return data


def read_text(path: Path, max_bytes: int) -> str:
    """Return a file's text with plain line ends, whichever encoding an editor or a spreadsheet saved it in."""
    text = _decode(read_bytes(path, max_bytes))
    if text is None or "\0" in text:
        raise InputError(f"{path}: is not text in a known encoding. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _decode(data: bytes) -> str | None:
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8")
    try:
        text = data.decode(marked)
        if "\0" not in text:
            return text
    except UnicodeDecodeError:
        pass
    from charset_normalizer import from_bytes

    # A wrong guess between these garbles letters only, so a unit is then refused rather than misread.
    guess = from_bytes(data, cp_isolation=["cp1251", "cp1252", "utf_16_le", "utf_16_be"], threshold=0.5).best()
    return None if guess is None else str(guess)
