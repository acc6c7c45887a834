"""The DATA argument, and the options that settle what a table's file leaves open."""

import argparse
from typing import TYPE_CHECKING

from pmopt._cli.options import Arguments

if TYPE_CHECKING:
    import pandas as pd


def add_table(parser: argparse.ArgumentParser, summary: str = "a CSV, TSV or xlsx file") -> None:
    parser.add_argument("data", metavar="DATA", help=summary)
    group = parser.add_argument_group("reading DATA, where the file leaves a doubt")
    group.add_argument("--sheet", metavar="NAME", help="a workbook's sheet, by name or number")
    group.add_argument("--encoding", metavar="NAME", help="the text's encoding, such as cp1251")
    group.add_argument(
        "--separator", metavar="MARK", help="what is between cells: ; or tab or space"
    )
    group.add_argument("--decimal", metavar="point|comma", help="the decimal mark")
    order = group.add_mutually_exclusive_group()
    for flag, value, date in (
        ("--day-first", True, "3 April"),
        ("--month-first", False, "4 March"),
    ):
        order.add_argument(
            flag, dest="day_first", action="store_const", const=value, help=f"03/04/2020 is {date}"
        )


def load_table(arguments: Arguments) -> "pd.DataFrame":
    from pmopt._records.tables import read_table

    names = ("sheet", "encoding", "separator", "decimal", "day_first")
    return read_table(arguments.data, **{name: getattr(arguments, name) for name in names})
