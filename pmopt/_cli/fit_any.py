"""``pmopt fit DATA``: the kind of records is told from the table."""

import argparse
import warnings
from pathlib import Path

from pmopt._cli.output import tell
from pmopt._cli.table_options import add_table, load_table
from pmopt._core.errors import check_choice

KINDS = ("life", "events", "degradation", "states", "copula")


def with_kind(words: list[str], probe: argparse.ArgumentParser) -> list[str]:
    """A command line, with the kind put in if it is ``fit`` without one."""
    rest = words[1:]
    if words[:1] != ["fit"] or not rest or rest[0] in KINDS or {"-h", "--help"} & set(rest):
        return words
    from pmopt._records.kinds import likeliest_kind

    files = [word for word in rest if len(word) < 256 and Path(word).is_file()]
    if files[:1] != rest[:1] and rest[0].isalpha():
        check_choice("the kind of records", rest[0], KINDS)
    add_table(probe)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the fit itself gives them
        found = likeliest_kind(load_table(probe.parse_known_args([*files[:1], *rest])[0]))
    tell(f"Running 'pmopt fit {found.kind}', as {found.reason}.")
    return ["fit", found.kind, *rest]
