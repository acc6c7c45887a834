"""``pmopt sensitivity``: variance shares and regret."""

from pmopt._cli import options, study_options
from pmopt._cli.output import report, tell_written, warnings_held, write_plot


def register(commands: options.Commands) -> None:
    summary = "find which uncertain parameters matter, and the cost of being wrong"
    parser = options.add_command(commands, "sensitivity", summary, _run)
    options.add_problem(parser)
    options.add_pairs(
        parser,
        "--uncertain",
        "KEY=DIST",
        "add to the file's [uncertainty], as in 'KEY={dist=\"uniform\",min=1,max=2}'",
    )
    parser.add_argument(
        "--method", choices=("fast", "sobol"), default="fast", help="(default fast)"
    )
    parser.add_argument("--samples", type=int, metavar="N", help="about how many runs to make")
    options.add_policy(parser, "study this policy, in place of the optimal cost")
    parser.add_argument(
        "--regret", action="store_true", help="with --policy, also find each sample's optimum"
    )
    options.add_algorithm(parser, "exact")
    options.add_unavailability_cap(parser)
    options.add_seed(parser)
    study_options.add_venue(parser)


def _run(arguments: options.Arguments) -> None:
    from pmopt._studies.sensitivity import sensitivity

    model = options.load_model(arguments)
    names = ("method", "samples", "algorithm", "max_unavailability", "seed")
    with warnings_held():
        result = sensitivity(
            model,
            {**model.uncertainty, **options.parse_pairs(arguments.uncertain, "--uncertain")},
            policy=study_options.held_policy(arguments),
            regret=arguments.regret or None,
            **{name: getattr(arguments, name) for name in names},
            **study_options.venue(arguments),
        )
    report(result, arguments)
    if arguments.out:
        from pmopt._files.export import write_csv

        written = study_options.write_tables(result, arguments.out)
        written.append(write_csv(result.samples(), arguments.out / "sensitivity-samples.csv"))
        for output in result.indices:
            written.append(
                write_plot(result.plot(output=output), f"sensitivity-{output}", arguments)
            )
        if result.regret:
            written.append(write_plot(result.plot(kind="regret"), "sensitivity-regret", arguments))
        tell_written(written)
    study_options.require_a_result(result)
