"""Which Windows code page some bytes are in. Nothing in a file says, so its words are weighed."""

import re
from itertools import islice

WESTERN = "cp1252"
# The letters beyond ASCII of each language that is written in a page.
_ALPHABETS = {
    WESTERN: (
        "àâæçéèêëîïôœùûüÿ",
        "äöüßé",
        "áéíñóúü",
        "áàâãçéêíóôõú",
        "àçèéìíïòóùú",
        "åäöæøé",
        "áðéíóúýþæö",
    ),
    "cp1250": ("ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("âçğıîöşûüİ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äõöüšž"),
}
_OTHER_SCRIPTS = ["cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1253", "cp1255", "cp1256"]
_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x80-\xff]{0,60}")
_SIGN = re.compile(r"[°µ€§±×·–—‘’“”„…«»®©™\xa0]|(?<=m)[²³]|[ºª]\b|(?<![^\W\d])[£¥¼½¾Ø](?![^\W\d])")
_SAMPLE = 2000


def guess_code_page(content: bytes) -> tuple[str, str]:
    """The likeliest page, and what is doubtful about it, if anything."""
    lines = (line for line in content.split(b"\n") if not line.isascii())
    words = dict.fromkeys(_WORD.findall(b"\n".join(islice(lines, _SAMPLE))))
    worded = [word for word in words if not _SIGN.sub("", _read(word, WESTERN)).isascii()]
    sample = b" ".join(worded)
    fitting = [page for page in _ALPHABETS if _fits(_read(sample, page), page)]
    # Latin words seldom have three accented letters in a row, as those of other scripts do.
    foreign = sum(byte > 127 for byte in sample) > len(sample) / 2
    if (foreign or not fitting) and re.search(rb"[\x80-\xff]{3}", sample):
        fitting = _other_script(content) or fitting
    page, *rivals = fitting or [WESTERN]
    for rival in rivals:
        for word in worded:
            if (read := _read(word, page)) != (other := _read(word, rival)):
                return page, f"{read!r} would be {other!r} in {rival}"
    if page == WESTERN and fitting:
        return page, ""
    return page, f"names such as {_read(worded[0], page)!r} may be garbled"


def _read(word: bytes, page: str) -> str:
    return word.decode(page, errors="replace")


def _fits(text: str, page: str) -> bool:
    letters = {letter for letter in _SIGN.sub("", text) if not letter.isascii()}
    return any(letters <= set(alphabet + alphabet.upper()) for alphabet in _ALPHABETS[page])


def _other_script(content: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    # Only the foreign words are shown to the detector, which a table's digits would mislead.
    words = islice(re.finditer(rb"[\x80-\xff][\x40-\xff ]*", content), _SAMPLE)
    best = from_bytes(b" ".join(word[0] for word in words), cp_isolation=_OTHER_SCRIPTS).best()
    return [best.encoding] if best else []
