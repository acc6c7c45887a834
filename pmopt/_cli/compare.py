"""``pmopt compare``: several kinds of policy for one unit."""

from argparse import Namespace
from pathlib import Path

from pmopt._cli import options
from pmopt._cli.output import report, tell_written, warnings_held, write_plot
from pmopt._core.errors import InputError


def register(commands: options.Commands) -> None:
    summary = "solve several problems for one unit, and say which policy wins"
    parser = options.add_command(commands, "compare", summary, _run)
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="two or more problem files, or bundled names"
    )
    options.add_set(parser)
    options.add_models(parser)
    options.add_search(parser)
    options.add_out(parser, "write the comparison as CSV and JSON, and the fronts on one plot")


def _run(arguments: options.Arguments) -> None:
    from pmopt._studies.compare import compare

    files = arguments.files
    if repeated := [file for file in files if files.count(file) > 1]:
        raise InputError(f"{repeated[0]}: is given twice")
    stems = [Path(file).stem for file in files]
    models = {}
    for file, stem in zip(files, stems, strict=True):
        try:
            model = options.load_model(Namespace(file=file, set=arguments.set))
        except InputError as error:
            named = str(error).startswith(str(Path(file)))
            raise InputError(str(error) if named else f"{file}: {error}") from None
        models[stem if stems.count(stem) == 1 else file] = model
    with warnings_held():
        result = compare(models, **options.search_options(arguments))
    report(result, arguments)
    if arguments.out:
        from pmopt._files.export import write_csv, write_json

        tell_written(
            [
                write_csv(result.to_frame(), arguments.out / "compare.csv"),
                write_json(result, arguments.out / "compare.json"),
                write_plot(result.plot(), "compare", arguments),
            ]
        )
