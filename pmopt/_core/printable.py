"""Users' text as it may safely reach a terminal."""

import re

# Control characters but for tab and line feed, and the marks that reverse the direction of text.
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Text with one stand-in for each control character, so that tables stay aligned."""
    return _CONTROL.sub("\ufffd", text)
