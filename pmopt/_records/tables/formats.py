"""Files that are no table that can be read: what each is, and what to do with it."""

import bz2
import lzma
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pmopt._core.errors import InputError

_R = re.compile(rb"RD[ABX][23]\n|[XB]\n(\0\0\0[\x02\x03]|[\x02\x03]\0\0\0)|A\r?\n[23]\r?\n\d{6}\s")
_R_CODE = re.compile(rb"\s*([\w.`\"]+\s*<-\s*)?(structure|data\.frame|c)\(")
_PACKED: dict[bytes, Callable[[], Any]] = {
    b"\x1f\x8b": lambda: zlib.decompressobj(wbits=31),
    b"BZh91AY": bz2.BZ2Decompressor,
    b"\xfd7zXZ": lzma.LZMADecompressor,
}
_OTHERS = {
    rb"PAR1\x15": "a Parquet file",
    rb"ARROW1\0|FEA1\0": "a Feather file",
    rb"MATLAB \d\.\d MAT": "a MATLAB file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy file",
    rb"\x80[\x04\x05]\x95|\x80[\x02\x03]c": "a Python pickle",
    rb"SQLite format": "a database",
    rb"\$FL[23]@": "an SPSS file",
    rb"<stata_dta>": "a Stata file",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file",
    rb"%PDF": "a PDF",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
}


def refuse_other_formats(content: bytes) -> None:
    start, packed = content[:200], False
    for mark, unpacker in _PACKED.items():
        if content.startswith(mark):
            packed = True
            with suppress(OSError, zlib.error, lzma.LZMAError):
                start = unpacker().decompress(content[:2_000_000], 200)
    if _R.match(start) or _R_CODE.match(start):
        raise InputError('is an R data file; save it from R with write.csv(data, "data.csv")')
    if packed:
        raise InputError("is compressed; unpack it first")
    for pattern, name in _OTHERS.items():
        if re.match(pattern, start):
            raise InputError(f"is not a table that pmopt reads, but {name}; save it as CSV or xlsx")
