"""Rewrite each model page's table of parameters from the fields' own docstrings."""

import ast
import inspect
import re
import sys
import typing
from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from pydantic.fields import FieldInfo

from pmopt import Copula, Model, Parameters
from pmopt._models.registry import BUILT_IN
from pmopt._numerics.distribution import Distribution
from pmopt._numerics.time_functions import TimeFunction

PAGES = Path(__file__).parent / "models"
_KINDS = {Distribution: "distribution", TimeFunction: "time function", Copula: "copula"}
_TABLE = re.compile(r"(?<=<!-- parameters -->\n).*?(?=<!-- /parameters -->)", re.DOTALL)


def _docstring(table: type, name: str) -> str:
    for base in table.__mro__:
        if name in vars(base).get("__annotations__", {}):
            body = ast.parse(inspect.getsource(base)).body[0].body
            for field, after in pairwise(body):
                named = isinstance(field, ast.AnnAssign) and field.target.id == name
                if named and isinstance(after, ast.Expr):
                    return " ".join(after.value.value.split()).replace("``", "`")
    return ""


def _classes(annotation: Any) -> Iterator[type]:
    if isinstance(origin := typing.get_origin(annotation) or annotation, type):
        yield origin
    for argument in typing.get_args(annotation):
        yield from _classes(argument)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    value = value.as_written() if isinstance(value, Parameters) else value
    if isinstance(value, Mapping) and "family" in value:
        return value["family"]
    if value is None or isinstance(value, Mapping | tuple):
        return "none"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _rows(table: type[Parameters], prefix: str = "") -> Iterator[str]:
    for name, field in table.model_fields.items():
        if not prefix and name in Model.model_fields:
            continue  # all problems have these; see problem-files.md
        classes = list(_classes(field.annotation))
        kinds = [kind for base, kind in _KINDS.items() if any(issubclass(c, base) for c in classes)]
        inner = next((c for c in classes if issubclass(c, Parameters)), None)
        if inner and not kinds and not issubclass(inner, Model):
            item = "NAME." if Mapping in classes else "N." if tuple in classes else ""
            if field.default is None:
                yield f"| `{prefix}{name}` | none | {_docstring(table, name)} |\n"
            yield from _rows(inner, f"{prefix}{name}.{item}")
        else:
            kind = f" ({kinds[0]})" if kinds else ""
            meaning = _docstring(table, name).replace("|", r"\|")
            assert meaning, f"{table.__module__}: {table.__name__}.{name} has no docstring"
            yield f"| `{prefix}{name}`{kind} | {_default(field)} | {meaning} |\n"


def filled(name: str) -> str:
    """A model's page, with its table brought up to date."""
    table = "| Key | Default | Meaning |\n|---|---|---|\n"
    table += "".join(_rows(resolve_name(BUILT_IN[name])))
    return _TABLE.sub(lambda _: table, (PAGES / f"{name}.md").read_text(encoding="utf-8"))


if __name__ == "__main__":
    for model in sys.argv[1:] or BUILT_IN:
        (PAGES / f"{model}.md").write_text(filled(model), encoding="utf-8")
