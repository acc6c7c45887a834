"""A component of a system: any model, with its copies and whatever of its policy is settled."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import InstanceOf, field_validator, model_validator

from pmopt._contract.decisions import Decision
from pmopt._contract.model import Cycle, Model, Policies, Policy
from pmopt._core.dotted import flatten
from pmopt._core.errors import InputError, suggest
from pmopt._core.parameters import NonNegative, Parameters, Share, key_error
from pmopt._core.types import FrozenDict
from pmopt._models.registry import BUILT_IN, model_class
from pmopt._models.system.structure import Copies

RUN_TO_FAILURE = "run_to_failure"
MODEL_NAMES = (*BUILT_IN, "fixed", RUN_TO_FAILURE)


class Fixed(Model):
    """A part whose figures are known, such as a supply that is bought in."""

    name: ClassVar[str] = "fixed"

    availability: Share | None = None
    unavailability: Share | None = None
    cost_rate: NonNegative = 0.0

    @model_validator(mode="after")
    def _check_one_share(self) -> Self:
        if (self.availability is None) == (self.unavailability is None):
            raise key_error("availability", "give either this or unavailability")
        return self

    def declare_decisions(self) -> Sequence[Decision]:
        return ()

    def expected_cycle(self, policies: Policies) -> Cycle:
        down = self.unavailability if self.availability is None else 1 - self.availability
        return Cycle(self.cost_rate, down or 0.0, 1.0)

    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        return self.expected_cycle({})

    def describe(self, policy: Policy) -> str:
        return "Nothing to decide."


class _OwnName(str):
    """The name of a user's model. Files hold the text, and `with_values` finds the class in it."""

    kind: type[Model]


class Component(Copies):
    """In a file, the model's own keys stand beside these."""

    model: InstanceOf[Model]
    """The name of any model, with that model's keys beside it; or "fixed", or "run_to_failure"."""
    policy: Literal["run_to_failure"] | Mapping[str, Any] | None = None
    """Decisions that are settled, as in ``{ age = 5000 }``, or "run_to_failure"."""

    @classmethod
    def of(cls, entry: Any) -> "Component":
        """For a validator: the component that a model, or a table of keys, stands for."""
        if isinstance(entry, Component):
            return entry
        if isinstance(entry, Parameters):
            entry = {"model": entry}
        if not isinstance(entry, Mapping):
            raise ValueError(f"must be a table of keys or a model, got {entry!r}")
        own = {key: value for key, value in entry.items() if key in cls.model_fields}
        keys = {key: value for key, value in entry.items() if key not in own}
        if own.get("model") == RUN_TO_FAILURE:
            own.setdefault("policy", RUN_TO_FAILURE)
        try:
            return cls(**own | {"model": _build_model(model_for(entry), keys)})
        except InputError as error:
            key, _, reason = str(error).partition(": ")
            raise (key_error(key, reason) if reason else error) from None

    @field_validator("policy", mode="plain")
    @classmethod
    def _read_policy(cls, policy: Any) -> Any:
        if policy is None:
            return policy
        if isinstance(policy, str) and policy.lower().replace(" ", "_") == RUN_TO_FAILURE:
            return RUN_TO_FAILURE
        if not isinstance(policy, Mapping):
            raise ValueError(f'must be a table of decisions or "{RUN_TO_FAILURE}", got {policy!r}')
        return FrozenDict(flatten(policy, lambda _: False))

    @model_validator(mode="after")
    def _check_policy(self) -> Self:
        decisions = self.model.declared_decisions
        for name in self.settled:
            if name not in decisions:
                raise key_error(f"policy.{name}", f"unknown decision; {suggest(name, decisions)}")
        if self.settled:
            middle = {name: d.decode(np.array(0.5)) for name, d in decisions.items()}
            try:
                self.model.check_policy(middle | self.settled)
            except InputError as error:
                name, _, reason = str(error).partition(": ")
                raise key_error(f"policy.{name}", reason or name) from None
        return self

    @cached_property
    def settled(self) -> dict[str, Any]:
        """The decisions that are not open."""
        if not isinstance(self.policy, str):
            return dict(self.policy or {})
        if (policy := self.model.run_to_failure_policy()) is None:
            raise key_error("policy", f"{self.kind} has no policy of running to failure")
        return dict(policy)

    @property
    def kind(self) -> str:
        """The name of its model."""
        kind = type(self.model)
        if kind is Fixed or (kind.__module__.startswith("pmopt.") and kind.__name__[0] != "_"):
            return kind.name
        name = _OwnName(getattr(kind, "name", kind.__name__))
        name.kind = kind
        return name

    def as_written(self) -> dict[str, Any]:
        keys = {key: value for key, value in self.model.to_dict().items() if value != {}}
        own = {"copies": self.copies, "need": self.need, "policy": self.policy}
        if isinstance(self.policy, Mapping):
            own["policy"] = dict(self.policy)
        return {"model": self.kind, **{k: v for k, v in own.items() if v is not None}, **keys}


def kind_of(model: Any) -> type[Parameters]:
    """The class that a component's ``model`` stands for: a name, a class or an instance."""
    if isinstance(model, Parameters):
        return type(model)
    if isinstance(kind := getattr(model, "kind", model), type) and issubclass(kind, Parameters):
        return kind
    if model is None:
        raise InputError(f"model: is missing; choose from {', '.join(MODEL_NAMES)}")
    if model == Fixed.name:
        return Fixed
    return model_class("age_replacement" if model == RUN_TO_FAILURE else model)


def model_for(keys: Mapping[str, Any], usual: Any = None) -> Any:
    """The model that a component names. One that gives its availability need name none."""
    known = "availability" in keys or "unavailability" in keys
    return keys.get("model", Fixed.name if known else usual)


def _build_model(given: Any, keys: dict[str, Any]) -> Model:
    model = given.with_values(keys) if isinstance(given, Parameters) and keys else given
    if not isinstance(model, Parameters):
        model = kind_of(given)(**keys)
    if not isinstance(model, Model):
        name = getattr(model, "name", type(model).__name__)
        raise InputError(f"model: a {name} has no cost rate, so it cannot be a component")
    if model.stated_goal.to_dict():
        raise InputError("goal: belongs to the whole system, not to one component")
    if taken := sorted(set(type(model).model_fields) & set(Component.model_fields)):
        raise InputError(f"model: has a parameter '{taken[0]}', a name that a component keeps")
    return model
