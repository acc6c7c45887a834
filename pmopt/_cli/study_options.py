"""What the two study commands share."""

import argparse
from pathlib import Path
from typing import Any

from pmopt._cli import options
from pmopt._core.errors import InfeasibleError, InputError


def add_venue(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores)")
    parser.add_argument(
        "--cluster", metavar="ADDRESS", help="a Dask scheduler's address, or 'local'"
    )
    options.add_out(parser, "save each run and the results here; the same command resumes")


def venue(arguments: options.Arguments) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("workers", "cluster", "out")}


def held_policy(arguments: options.Arguments) -> dict[str, Any] | None:
    return options.parse_pairs(arguments.policy, "--policy") or None


def write_tables(study: Any, folder: Path) -> list[Path]:
    from pmopt._files.export import write_csv, write_json

    kind = study.inputs["kind"]
    return [
        write_csv(study.to_frame(), folder / f"{kind}.csv"),
        write_json(study, folder / f"{kind}.json"),
    ]


def require_a_result(study: Any) -> None:
    """A study in which no run has a result ends as its first run did."""
    if all(run.status != "ok" for run in study.runs):
        first = study.runs[0]
        kind = InfeasibleError if first.status == "infeasible" else InputError
        raise kind(f"no run has a result: {first.message}")
