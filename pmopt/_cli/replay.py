"""``pmopt replay``: play a wear policy on recorded paths."""

from pmopt._cli import options
from pmopt._cli.fit_degradation import add_reading_columns, reading_columns
from pmopt._cli.output import report, tell_written, warnings_held, write_plot
from pmopt._cli.table_options import add_table, load_table


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "replay", "play a wear policy on recorded paths", _run)
    options.add_problem(parser)
    options.add_policy(parser, "a decision of the policy (default: the problem's [current])")
    options.add_out(parser, "write replay.json, units.csv and a plot of the paths here")
    add_reading_columns(parser)
    add_table(parser)


def _run(arguments: options.Arguments) -> None:
    from pmopt._files.export import write_csv, write_json
    from pmopt._fitting.replay import replay

    model = options.load_model(arguments)
    policy = options.parse_pairs(arguments.policy, "--policy") or model.current_policy or {}
    if hasattr(model, "replay_cycles"):
        policy = model.check_policy(policy)
    table = load_table(arguments)
    with warnings_held():
        result = replay(model, table, **reading_columns(arguments) | dict(policy))
    written = arguments.out and [
        write_json(result, arguments.out / "replay.json"),
        write_csv(result.to_frame(), arguments.out / "units.csv"),
        write_plot(result.plot(), "replay", arguments),
    ]
    report(result, arguments)
    if written:
        tell_written(written)
