"""``pmopt evaluate`` and ``pmopt simulate``: the values of one policy."""

from pmopt._cli import options
from pmopt._cli.output import show


def register(commands: options.Commands) -> None:
    evaluate = options.add_command(
        commands, "evaluate", "compute a policy's cost rate and unavailability", _evaluate
    )
    simulate = options.add_command(
        commands, "simulate", "play a policy event by event, with standard errors", _simulate
    )
    for parser in (evaluate, simulate):
        options.add_problem(parser)
        options.add_policy(parser)
    simulate.add_argument(
        "--cycles", type=int, default=100_000, metavar="N", help="(default 100000)"
    )
    options.add_seed(simulate)


def _evaluate(arguments: options.Arguments) -> None:
    model = options.load_model(arguments)
    policy = model.check_policy(options.parse_pairs(arguments.policy, "--policy"))
    show(model.evaluate(**policy), arguments)


def _simulate(arguments: options.Arguments) -> None:
    model = options.load_model(arguments)
    policy = model.check_policy(options.parse_pairs(arguments.policy, "--policy"))
    show(model.simulate(cycles=arguments.cycles, seed=arguments.seed, **policy), arguments)
