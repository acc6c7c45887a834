"""Dotted names in nested dicts and lists.

A list's items are numbered from 0, as in ``condition.sojourns.0.shape``, and ``*`` is all of them.
"""

from copy import deepcopy
from typing import Any

from pmopt._core.errors import InputError, suggest


def look_up(tree: dict[str, Any], name: str) -> Any:
    """The value at a dotted name. With ``*``, that of the first item."""
    node: Any = tree
    for part in _parts(name):
        key = _keys(node, part, name)[0]
        if isinstance(node, dict) and key not in node:
            raise InputError(f"{name}: unknown key; {suggest(part, node)}")
        node = node[key]
    return node


def assign(tree: dict[str, Any], name: str, value: Any) -> None:
    """Set the value at a dotted name, adding tables on the way. Validation judges new keys."""
    *path, last = _parts(name)
    nodes: list[Any] = [tree]
    for part in path:
        nodes = [
            node.setdefault(key, {}) if isinstance(node, dict) else node[key]
            for node in nodes
            for key in _keys(node, part, name)
        ]
    for node in nodes:
        for key in _keys(node, last, name):
            node[key] = deepcopy(value) if isinstance(value, dict | list) else value


def _parts(name: str) -> list[str]:
    if not isinstance(name, str) or "" in name.split("."):
        raise InputError(f"{name!r} is not a dotted name, such as 'costs.downtime'")
    return name.split(".")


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
