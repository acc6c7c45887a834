"""``pmopt examples``: the bundled problems and tables."""

from pathlib import Path

from pmopt._cli import options
from pmopt._cli.output import show, tell
from pmopt._core.atomic import write_atomically

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the tables inside the package; a checkout has them beside it.
_TABLES = (
    _PACKAGE / "_examples" if (_PACKAGE / "_examples").is_dir() else _PACKAGE.parent / "examples"
)


def register(commands: options.Commands) -> None:
    summary = "list the bundled problems, print one to start from, or write out the example tables"
    parser = options.add_command(commands, "examples", summary, _run)
    parser.add_argument("name", nargs="?", metavar="NAME", help="the problem to print")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="write the example tables here, or the problem NAME"
    )


def _run(arguments: options.Arguments) -> None:
    from pmopt._files.problems import example_path, examples

    if arguments.out:
        tables = sorted(path for path in _TABLES.iterdir() if path.is_file())
        _copy([example_path(arguments.name)] if arguments.name else tables, arguments)
        return
    if arguments.name:
        text = example_path(arguments.name).read_text(encoding="utf-8")
        show({"name": arguments.name, "text": text} if arguments.json else text.rstrip(), arguments)
        return
    summaries = {name: _summary(example_path(name).read_text("utf-8")) for name in examples()}
    width = max(map(len, summaries))
    listing = [{"name": name, "summary": summary} for name, summary in summaries.items()]
    lines = "\n".join(f"{name:<{width}}  {summary}" for name, summary in summaries.items())
    show({"examples": listing} if arguments.json else lines, arguments)
    if not arguments.json:
        tell("Print one with 'pmopt examples NAME'. For records: pmopt examples --out examples")


def _copy(sources: list[Path], arguments: options.Arguments) -> None:
    """A file that is there and differs may be the user's own, and is left alone."""
    files = []
    for source in sources:
        target, content = arguments.out / source.name, source.read_bytes()
        if target.is_file() and target.read_bytes() != content:
            tell(f"warning: {target} is already there and differs, so it is left as it is")
        else:
            files.append(str(write_atomically(target, content)))
    show({"files": files} if arguments.json else "\n".join(files), arguments)


def _summary(text: str) -> str:
    """The first sentence of a problem file's opening comment."""
    return text.partition("\n")[0].lstrip("# ").partition(". ")[0].rstrip(".")
