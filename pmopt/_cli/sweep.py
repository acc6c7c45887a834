"""``pmopt sweep``: solve again over a grid of values."""

from contextlib import suppress
from typing import Any

from pmopt._cli import options, study_options
from pmopt._cli.output import report, tell_written, warnings_held, write_plot
from pmopt._core.errors import InputError


def register(commands: options.Commands) -> None:
    summary = "solve again for each of some parameters' values"
    parser = options.add_command(commands, "sweep", summary, _run)
    options.add_problem(parser)
    options.add_pairs(parser, "--vary", "KEY=A,B,C", "a parameter's values")
    parser.add_argument(
        "--one-at-a-time",
        action="store_true",
        help="move each parameter alone, for a tornado chart",
    )
    options.add_search(parser)
    options.add_policy(parser, "hold this decision, and do not search")
    parser.add_argument(
        "--at",
        type=float,
        action="append",
        metavar="TIME",
        help="give the reliability at this time; repeatable",
    )
    study_options.add_venue(parser)


def _values(text: str) -> list[Any]:
    """TOML values, which may be tables or lists themselves, or else bare words."""
    values = options.parse_value(f"[{text}]")
    return values if isinstance(values, list) else [options.parse_value(x) for x in text.split(",")]


def _run(arguments: options.Arguments) -> None:
    from pmopt._studies.sweep import sweep

    if not arguments.vary:
        raise InputError("--vary: name a parameter and its values, as in --vary costs.pm=20,40")
    with warnings_held():
        result = sweep(
            options.load_problem(arguments),
            options.parse_pairs(arguments.vary, "--vary", _values),
            policy=study_options.held_policy(arguments),
            times=arguments.at,
            one_at_a_time=arguments.one_at_a_time,
            **options.search_options(arguments),
            **study_options.venue(arguments),
        )
    report(result, arguments)
    if arguments.out:
        from pmopt._plots.sweeps import kinds_for

        written = study_options.write_tables(result, arguments.out)
        for kind in kinds_for(result):
            with suppress(InputError):  # the runs that this plot needs have no result
                written.append(write_plot(result.plot(kind=kind), f"sweep-{kind}", arguments))
        tell_written(written)
    study_options.require_a_result(result)
