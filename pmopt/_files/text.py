"""Reading a file's text, however an editor or a spreadsheet saved it."""

import codecs
from pathlib import Path

from pmopt._core.atomic import PathLike
from pmopt._core.errors import InputError

# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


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


def decode(content: bytes, source: str) -> str:
    """Text in the encoding that it marks, or else UTF-8, or else Windows' Western code page."""
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{source}: is not text in an encoding that can be read; save it as UTF-8")


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    start = content[:1000]
    if b"\0" in start:  # UTF-16 with no mark: Latin letters have a zero in one of their bytes
        return ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252", "latin-1"]
