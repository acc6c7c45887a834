"""Dotted names in nested dicts and lists.

A list's items are numbered from 0, as in ``condition.sojourns.0.shape``, and ``*`` is all of them.
A key may hold dots itself, as the decision does in ``search.pump.age.max``. It may be quoted.
"""

import re
from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Any

from pmopt._core.errors import InputError, suggest


def look_up(tree: dict[str, Any], name: str) -> Any:
    """The value at a dotted name. With ``*``, that of the first item."""
    node: Any = tree
    parts = _parts(name)
    while parts:
        part, parts = _step(node, parts)
        key = _keys(node, part, name)[0]
        if isinstance(node, dict) and key not in node:
            raise InputError(f"{name}: unknown key; {suggest(part, node)}")
        node = node[key]
    return node


def assign(tree: dict[str, Any], name: str, value: Any) -> None:
    """Set the value at a dotted name, adding tables on the way. Validation judges new keys."""
    waiting: list[tuple[Any, list[str]]] = [(tree, _parts(name))]
    for node, parts in waiting:
        part, rest = _step(node, parts)
        for key in _keys(node, part, name):
            if not rest:
                node[key] = deepcopy(value) if isinstance(value, dict | list) else value
            else:
                inner = node.setdefault(key, {}) if isinstance(node, dict) else node[key]
                waiting.append((inner, rest))


def flatten(
    table: Mapping[str, Any], is_value: Callable[[Mapping[str, Any]], bool], prefix: str = ""
) -> dict[str, Any]:
    """Undo TOML's nesting of unquoted dotted keys, down to the tables that are values."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and value and not is_value(value):
            flat |= flatten(value, is_value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def unquoted(name: str) -> str:
    """A dotted name without the quotes that TOML allows around its parts."""
    return re.sub(r"""(?:^|(?<=\.))(["'])(.*?)\1(?=\.|$)""", r"\2", name)


def _parts(name: str) -> list[str]:
    if not isinstance(name, str) or "" in (parts := unquoted(name).split(".")):
        raise InputError(f"{name!r} is not a dotted name, such as 'costs.downtime'")
    return parts


def _step(node: Any, parts: list[str]) -> tuple[str, list[str]]:
    """The next key, which is the longest one that the table has, and the parts after it."""
    if isinstance(node, dict):
        for count in range(len(parts), 1, -1):
            if (key := ".".join(parts[:count])) in node:
                return key, parts[count:]
    return parts[0], parts[1:]


def _keys(node: Any, part: str, name: str) -> list[Any]:
    if not isinstance(node, dict | list):
        raise InputError(f"{name}: there is no '{part}' inside the value {node!r}")
    if part == "*" and node:
        return list(node if isinstance(node, dict) else range(len(node)))
    if isinstance(node, dict):
        return [part]
    if not part.isdecimal() or int(part) >= len(node):
        raise InputError(f"{name}: this list has {len(node)} items, numbered from 0")
    return [int(part)]
