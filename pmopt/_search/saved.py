"""Saved fronts: JSON with a format version."""

import json
from typing import Any, Literal

from pydantic import BaseModel, Field

from pmopt._contract.abilities import Exhibit
from pmopt._contract.evaluation import evaluation_from_dict
from pmopt._contract.stated import StatedGoal
from pmopt._contract.wording import Wording
from pmopt._core.atomic import PathLike
from pmopt._core.errors import InputError
from pmopt._core.parameters import Unbounded, plain_errors
from pmopt._core.results import frozen, revive
from pmopt._core.text import read_text
from pmopt._search.recommendation import Recommendation

FORMAT, FORMAT_VERSION = "pmopt.front", 2
MAX_BYTES = 200_000_000
_AS_THEY_ARE = ("words", "why", "trade", "missing_input")
_EVALUATIONS = ("cheapest", "rounded", "run_to_failure")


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


class _Exhibit(BaseModel):
    title: str
    table: dict[str, list[Any]]


class _Advice(BaseModel):
    words: str
    why: str
    trade: str
    missing_input: str
    goal: StatedGoal
    downtime_price: Unbounded
    cheapest: _Point
    unreached: list[str]
    ranges: dict[str, tuple[Unbounded, Unbounded]]
    rounded: _Point | None
    run_to_failure: _Point | None


class _Version2(_Version1):
    """Version 1 had no advice. Such a front works its advice out when it is asked for it."""

    recommended: _Point
    current: _Point | None = None
    advice: _Advice
    exhibits: dict[str, _Exhibit]


def written_advice(choice: Recommendation, words: Wording) -> dict[str, Any]:
    """The keys of a saved front that hold its recommendation."""
    written: dict[str, Any] = {"recommended": choice.point}
    yearly = None
    if choice.current:
        written |= {"current": choice.current, "saving": choice.saving}
    if words.per_year and (other := choice.current or choice.run_to_failure):
        yearly = {
            "cost": (other.cost_rate - choice.point.cost_rate) * words.per_year,
            "downtime": (other.unavailability - choice.point.unavailability) * words.per_year,
        }
    written["advice"] = {
        **{name: getattr(choice, name) for name in (*_AS_THEY_ARE, *_EVALUATIONS, "unreached")},
        "goal": choice.goal.to_dict(),
        "downtime_price": choice.price,
        "ranges": choice.ranges,
        "yearly_saving": yearly,
    }
    written["exhibits"] = {
        exhibit.name: {
            "title": exhibit.title,
            "table": {
                name: [cell if cell == cell else None for cell in column]
                for name, column in exhibit.table.items()
            },
        }
        for exhibit in choice.exhibits
    }
    return written


def _read_advice(saved: dict[str, Any]) -> Recommendation:
    advice = saved["advice"]
    points = {name: advice[name] for name in _EVALUATIONS}
    points |= {"point": saved["recommended"], "current": saved.get("current")}
    points = {name: point and evaluation_from_dict(point) for name, point in points.items()}
    return Recommendation(
        **points,
        **{name: advice[name] for name in _AS_THEY_ARE},
        goal=StatedGoal(**advice["goal"]),
        price=advice["downtime_price"],
        unreached=tuple(advice["unreached"]),
        ranges=frozen(advice["ranges"]),
        exhibits=tuple(
            Exhibit(name, entry["title"], frozen(entry["table"]))
            for name, entry in saved["exhibits"].items()
        ),
    )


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
    if (version := saved.get("format_version")) not in (1, FORMAT_VERSION):
        raise InputError(
            f"has format version {version!r}, and this pmopt reads "
            f"versions 1 and {FORMAT_VERSION}; upgrade pmopt"
        )
    saved = revive(saved)
    with plain_errors():
        (_Version1 if version == 1 else _Version2).model_validate(saved)
    points = tuple(map(evaluation_from_dict, saved["points"]))
    if len({(*point.policy, *point.figures(), *point.details) for point in points}) > 1:
        raise InputError("points: do not all have the same keys")
    return dict(
        points=points,
        notes=tuple(saved["notes"]),
        warnings=tuple(saved["warnings"]),
        version=saved["pmopt_version"],
        _choice=None if version == 1 else _read_advice(saved),
        **{name: saved[name] for name in ("problem", "settings", "details", "convergence")},
    )
