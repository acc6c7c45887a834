"""``pmopt examples``: the bundled problems."""

from pmopt._cli import options
from pmopt._cli.output import show


def register(commands: options.Commands) -> None:
    summary = "list the bundled problems, or print one to start from"
    parser = options.add_command(commands, "examples", summary, _run)
    parser.add_argument("name", nargs="?", metavar="NAME", help="the problem to print")


def _run(arguments: options.Arguments) -> None:
    from pmopt._files.problems import example_path, examples

    if arguments.name:
        text = example_path(arguments.name).read_text(encoding="utf-8")
        show({"name": arguments.name, "text": text} if arguments.json else text.rstrip(), arguments)
        return
    summaries = {name: _summary(example_path(name).read_text("utf-8")) for name in examples()}
    width = max(map(len, summaries))
    listing = [{"name": name, "summary": summary} for name, summary in summaries.items()]
    lines = "\n".join(f"{name:<{width}}  {summary}" for name, summary in summaries.items())
    show({"examples": listing} if arguments.json else lines, arguments)


def _summary(text: str) -> str:
    """The first sentence of a problem file's opening comment."""
    return text.partition("\n")[0].lstrip("# ").partition(". ")[0].rstrip(".")
