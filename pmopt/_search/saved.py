"""Saved fronts: JSON with a format version."""

import json
from typing import Any, Literal

from pydantic import BaseModel, Field

from pmopt._contract.evaluation import evaluation_from_dict
from pmopt._core.atomic import PathLike
from pmopt._core.errors import InputError
from pmopt._core.parameters import Unbounded, plain_errors
from pmopt._core.results import revive
from pmopt._core.text import read_text

FORMAT, FORMAT_VERSION = "pmopt.front", 1
MAX_BYTES = 50_000_000


class _Point(BaseModel, extra="forbid"):
    policy: dict[str, Unbounded]
    cost_rate: Unbounded
    unavailability: Unbounded
    cost_rate_se: Unbounded | None = None
    unavailability_se: Unbounded | None = None
    details: dict[str, Any]


class _Settings(BaseModel):
    algorithm: str
    objective: Literal["both", "cost", "unavailability"]
    seed: int


class _Problem(BaseModel):
    model: str


class _Version1(BaseModel):
    """What a saved front must hold."""

    pmopt_version: str
    problem: _Problem
    settings: _Settings
    notes: list[str]
    warnings: list[str]
    details: dict[str, Any]
    convergence: dict[str, list[float]]
    points: list[_Point] = Field(min_length=1)


def read_front(path: PathLike) -> dict[str, Any]:
    """The fields of the `Front` that a file holds."""
    text = read_text(path, MAX_BYTES)
    try:
        return _fields_from(json.loads(text, parse_constant=_refuse_constant))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply to be a saved front") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _refuse_constant(word: str) -> None:
    raise InputError(f"holds {word}, which is not strict JSON")


def _fields_from(saved: Any) -> dict[str, Any]:
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise InputError(f'is not a saved front: it lacks "format": "{FORMAT}"')
    if saved.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"has format version {saved.get('format_version')!r}, and this pmopt reads "
            f"version {FORMAT_VERSION}; upgrade pmopt"
        )
    saved = revive(saved)
    with plain_errors():
        _Version1.model_validate(saved)
    points = tuple(map(evaluation_from_dict, saved["points"]))
    if len({(*point.policy, *point.figures(), *point.details) for point in points}) > 1:
        raise InputError("points: do not all have the same keys")
    return dict(
        points=points,
        notes=tuple(saved["notes"]),
        warnings=tuple(saved["warnings"]),
        version=saved["pmopt_version"],
        **{name: saved[name] for name in ("problem", "settings", "details", "convergence")},
    )
