"""Reading a file's text, however an editor or a spreadsheet saved it."""

import codecs
import re
import warnings
from contextlib import suppress
from itertools import islice
from pathlib import Path

from pmopt._core.atomic import PathLike
from pmopt._core.code_pages import WESTERN, guess_code_page
from pmopt._core.errors import InputError, PmoptWarning

# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def read_bytes(path: PathLike, max_bytes: int) -> bytes:
    """A file's content, refused if it is larger than `max_bytes`."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(content) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes / 1e6:g} MB")
    return content


def read_text(path: PathLike, max_bytes: int) -> str:
    """A file's text, with Unix line ends."""
    return decode(read_bytes(path, max_bytes), str(path))


def decode(
    content: bytes, source: str, encoding: str | None = None, remedy: str = "save it as UTF-8"
) -> str:
    """Text in the encoding that is given or marked, or else UTF-8, or else a Windows code page."""
    encoding = encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding) if encoding else _unmarked_text(content, source, remedy)
    except LookupError:
        raise InputError(f"encoding: {encoding!r} is not known; try utf-8 or cp1252") from None
    except UnicodeError:
        raise InputError(f"{source}: is not text in {encoding}; save it as UTF-8") from None
    if _is_binary(text):
        raise InputError(f"{source}: is not text in an encoding that can be read; save it as UTF-8")
    text = text.replace("\0", "").replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _is_binary(text: str) -> bool:
    start = text[:10_000]
    return len(_CONTROL.findall(start)) > len(start) / 20 + 1


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # In UTF-16 with no mark, Latin letters and digits have a zero in one of their two bytes.
    start = content[:1000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 5:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _unmarked_text(content: bytes, source: str, remedy: str) -> str:
    with suppress(UnicodeDecodeError):
        return content.decode()
    text = content.decode(errors="surrogateescape")
    found = islice(re.finditer(r"[^\x00-\x7f]", text), 1000)
    strays = [bool(_STRAY_BYTE.match(match[0])) for match in found]
    if sum(strays) <= len(strays) / 3:  # UTF-8, with a few letters pasted in from a code page
        return _STRAY_BYTE.sub(_as_western, text)
    page, doubt = guess_code_page(content)
    if doubt and not _is_binary(text):
        message = f"{source}: is not UTF-8, and is read as {page}: {doubt}"
        warnings.warn(f"{message}; if that is wrong, {remedy}", PmoptWarning, stacklevel=2)
    return content.decode(page, errors="replace")


def _as_western(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) & 0xFF]).decode(WESTERN, errors="replace")
