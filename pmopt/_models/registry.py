"""The models that a problem file can name."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any, TypeVar

from pmopt._core.errors import InputError, check_choice
from pmopt._definition import Definition

# Each is imported when it is first asked for.
BUILT_IN = {
    "age_replacement": "pmopt._models.age_replacement:AgeReplacement",
    "correlated_stages": "pmopt._models.correlated_stages:CorrelatedStages",
    "cumulative_damage_pm": "pmopt._models.cumulative_damage_pm:CumulativeDamagePM",
    "degrading_system": "pmopt._degradation.system:DegradingSystem",
    "hazard_replacement": "pmopt._models.hazard_replacement:HazardReplacement",
    "minimal_repair": "pmopt._models.minimal_repair:MinimalRepair",
    "quasi_renewal_pm": "pmopt._models.quasi_renewal_pm:QuasiRenewalPM",
    "threshold_cbm": "pmopt._models.threshold_cbm:ThresholdCBM",
}
_registered: dict[str, type[Definition]] = {}

_Class = TypeVar("_Class", bound=type[Definition])


def register(model_class: _Class) -> _Class:
    """Let problem files and saved fronts name your own model. It can be used as a decorator."""
    name = getattr(model_class, "name", None)
    if not isinstance(name, str):
        raise InputError(f'{model_class.__name__} needs a class attribute, name = "..."')
    if name in BUILT_IN:
        raise InputError(f"name: '{name}' is taken by a built-in model")
    _registered[name] = model_class
    return model_class


def build(problem: Mapping[str, Any]) -> Any:
    """The model or system that the contents of a problem file describe."""
    values = dict(problem)
    names = [*BUILT_IN, *_registered]
    if "model" not in values:
        raise InputError(f"model: is missing; choose from {', '.join(names)}")
    name = values.pop("model")
    check_choice("model", name, names)
    return (_registered.get(name) or resolve_name(BUILT_IN[name]))(**values)
