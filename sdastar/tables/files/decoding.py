"""From the bytes of a text file to its text."""

import codecs
import re
from collections.abc import Collection

from sdastar.schema.base import quoted
from sdastar.tables.files.sheet import refuse, tidy
from sdastar.tables.model import Upload

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257", "cp850", "mac_roman")
_OTHERS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950")
_SAMPLE = 200_000
_WORD = re.compile(r"[^\x00-@\[-`{-\x7f]+")
_SIGNS = "€£¥°±×µ²³½¼¾®©™§–—‘’“”„«»…·ºªØø\xa0"  # noqa: RUF001


def unicode_text(file: Upload, code_page: str | None) -> str | None:
    """The text, or None if the file is in some code page."""
    data = file.data
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:2_000]
    if encoding is None and head.count(0) > len(head) / 8:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        runs = [
            run.decode(errors="replace") for run in re.findall(rb"[\x80-\xff]+", data[:_SAMPLE])
        ]
        broken = sum("\ufffd" in run for run in runs)
        if encoding is None and (code_page or not runs or 2 * broken > len(runs)):
            return None
        row = data[: error.start].count(b"\n") + 1
        detail = "The file is damaged here, or mixes two encodings. Save it again as UTF-8."
        raise refuse(file.name, "invalid_encoding", detail, row) from None


def legacy_text(file: Upload, encoding: str | None, known: Collection[str]) -> tuple[str, str]:
    """The text of a file in a code page, and a note if the code page is a guess.

    `known` holds words from the import's other files, which tell the code page best.
    """
    chosen = encoding or code_page(file.data, known)
    try:
        text = file.data.decode(chosen)
        text.encode()
    except UnicodeError:
        detail = f"This is not {chosen} text. Save it as UTF-8, or set the option encoding."
        raise refuse(file.name, "invalid_encoding", detail) from None
    if encoding:
        return text, ""
    shown = ", ".join(map(quoted, sorted(foreign_words(text[:_SAMPLE]))[:3]))
    return text, f"read in code page {chosen}, which gives {shown}. If not right, set encoding."


def foreign_words(text: str) -> set[str]:
    return set() if text.isascii() else {w for w in _WORD.findall(tidy(text)) if not w.isascii()}


def code_page(data: bytes, known: Collection[str]) -> str:
    sample = data[:_SAMPLE]
    words = {
        page: foreign_words(sample.decode(page, errors="replace")) for page in _LATIN + _OTHERS
    }
    agreed = max(words, key=lambda page: sum(word in known for word in words[page]))
    if any(word in known for word in words[agreed]):
        return agreed
    # Statistics are poor on a few accented letters, so a sensible Latin reading comes first.
    for page in _LATIN:
        if sum(map(_looks_latin, words[page])) >= 0.9 * len(words[page]):
            return page
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=[*_LATIN, *_OTHERS]).best()
    return best.encoding if best else "cp1252"


def _looks_latin(word: str) -> bool:
    letters = word.strip(_SIGNS).replace("’", "").replace("–", "")
    if word[0] in "£¥³" and letters:
        return False
    if not letters:
        return True
    plain = sum(letter.isascii() for letter in letters)
    cased = letters[1:].islower() or letters.isupper() or len(letters) == 1
    return letters.isalpha() and cased and (len(letters) == 1 or 3 * plain >= len(letters))
