"""The manual's code runs, its links lead somewhere, and its tables match the models."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

import pmopt
from pmopt._models.registry import BUILT_IN

ROOT = Path(__file__).parents[2]
PAGES = [
    *sorted(ROOT.glob("*.md")),
    ROOT / "examples/README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
]
BLOCK = re.compile(r"^```(python|sh|toml|text)\n(.*?)^```", re.DOTALL | re.MULTILINE)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] * (page.parent != ROOT)) for page in PAGES],
    ids=lambda page: str(page.relative_to(ROOT)),
)
@pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")
def test_code_runs(page, scratch, cli):
    namespace, printed = {"__name__": "manual"}, ""
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        elif language == "toml" and re.search("^model =", code, re.MULTILINE):
            (scratch / "block.toml").write_text(code, encoding="utf-8")
            assert pmopt.load(scratch / "block.toml").name in BUILT_IN
        elif language == "text" and printed:
            assert [line for line in code.splitlines() if line not in printed] == []
        elif language == "sh":
            commands = re.findall(r"(?:^|bin/)pmopt (.*)", code.replace("\\\n", " "), re.MULTILINE)
            for command in commands:
                command, _, target = command.partition(" > ")
                run = cli(*shlex.split(command, comments=True))
                assert run.code == 0, f"pmopt {command}: {run.err}"
                printed += run.out
                if target:
                    (scratch / target.split()[0]).write_text(run.out, encoding="utf-8")


@each_page
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_table_of_parameters_is_current(name):
    filled = runpy.run_path(str(ROOT / "docs/fill_parameters.py"))["filled"](name)
    page = (ROOT / f"docs/models/{name}.md").read_text(encoding="utf-8")
    assert "| Key | Default |" in page
    assert page == filled, "run python docs/fill_parameters.py"


def test_every_public_name_is_listed():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in pmopt.__all__ if not re.search(rf"`{name}\b", page)] == []
