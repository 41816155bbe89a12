"""A file's bytes as text."""

import codecs
import re
from collections.abc import Sequence

from ssjax.errors import DataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE = ["utf_16_le", "utf_16_be", "utf_32_le", "utf_32_be"]
_SAMPLE_BYTES = 1 << 16


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32 with no byte-order mark, if the text is either."""
    from charset_normalizer import from_bytes

    # In the wrong byte order, no line ends and no digit is found.
    matches = from_bytes(head, cp_isolation=_WIDE, threshold=1)
    return next((m.encoding for m in matches if re.search(r"[0-9]\s|\n", str(m))), None)


def _code_page(head: bytes, words: Sequence[str]) -> str:
    """The code page that shows the `words` sought, or else the likeliest. Digits are alike in all.

    A table has too few letters for a sure guess, so the words and Western text come before it.
    """
    from charset_normalizer import from_bytes
    from charset_normalizer.constant import IANA_SUPPORTED

    lettered = b"\n".join(line for line in head.splitlines() if not line.isascii())
    guesses = [match.encoding for match in from_bytes(lettered)]
    other_script = re.search(rb"[\x80-\xff]{3}|(?:[\x80-\xff][@-~]?){4}", lettered)
    pages = [*(guesses if other_script else ()), "cp1252", *guesses, "utf_8", *IANA_SUPPORTED]
    foreign = [word.casefold() for word in words if not word.isascii()]

    def shown(page: str) -> int:
        try:
            text = lettered.decode(page, "replace").casefold()
        except LookupError:
            return -1
        return sum(word in text for word in foreign)

    return max(pages, key=shown) if foreign else pages[0]


def decoded(name: str, content: bytes, encoding: str | None, words: Sequence[str]) -> str:
    """The text, in the encoding that is given, marked or detected. `words` are the names sought."""
    head = content[:_SAMPLE_BYTES]
    encoding = encoding or next((e for mark, e in _MARKS if content.startswith(mark)), None)
    if encoding is None and 4 * head.count(0) > len(head):
        encoding = _wide_encoding(head)
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise DataError(
                f"{name} cannot be read as {encoding}: {error}. Check --encoding."
            ) from None
        text = content.decode(_code_page(head, words), "replace")
    if "\0" in text or text.startswith("%PDF"):
        raise DataError(f"{name} is not a text file or a workbook. Save it as CSV or xlsx.")
    return text.lstrip("\ufeff").rstrip("\x1a")
