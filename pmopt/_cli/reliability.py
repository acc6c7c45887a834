"""``pmopt reliability``: a degrading system's reliability and states, without maintenance."""

from pathlib import Path
from typing import Any

from pmopt._cli import options
from pmopt._cli.output import tell_written, write_plot
from pmopt._core.errors import InputError


def register(commands: options.Commands) -> None:
    parser = options.add_command(
        commands, "reliability", "compute a degrading system's reliability and states", _run
    )
    options.add_problem(parser)
    parser.add_argument(
        "--at",
        action="append",
        type=float,
        metavar="TIME",
        help="an age; repeatable (default: round times that span a life)",
    )
    parser.add_argument(
        "--simulate", type=int, metavar="UNITS", help="also estimate it from this many units"
    )
    options.add_seed(parser)
    options.add_out(parser, "write reliability.csv, reliability.json and plots here")


def _run(arguments: options.Arguments) -> None:
    from pmopt._core.results import to_json
    from pmopt._degradation.system import DegradingSystem

    problem = options.load_problem(arguments)
    system = getattr(problem, "system", problem)
    if not isinstance(system, DegradingSystem):
        raise InputError(
            f"model: reliability needs a degrading_system or a threshold_cbm, not {problem.name}"
        )
    result = system.reliability(arguments.at)
    values, texts, simulated = result.to_dict(), [result.to_text(max_rows=None)], None
    if arguments.simulate is not None:
        simulated = system.simulate_reliability(
            result.time, units=arguments.simulate, seed=arguments.seed
        )
        values["simulated"] = simulated.to_dict()
        texts.append(simulated.to_text(max_rows=None))
    print(to_json(values) if arguments.json else "\n\n".join(texts))
    if arguments.out is not None:
        tell_written(_write(result, simulated, values, arguments))


def _write(result: Any, simulated: Any, values: Any, arguments: options.Arguments) -> list[Path]:
    from pmopt._files.export import write_csv, write_json

    written = [
        write_csv(result.to_frame(), arguments.out / "reliability.csv"),
        write_json(values, arguments.out / "reliability.json"),
    ]
    if simulated is not None:
        written.append(write_csv(simulated.to_frame(), arguments.out / "simulated.csv"))
    for kind in ("reliability", "states", "hazard"):
        written.append(write_plot(result.plot(kind=kind, simulated=simulated), kind, arguments))
    return written
