"""The models that a problem file can name."""

import sys
from collections.abc import Mapping
from hashlib import sha256
from inspect import isabstract
from pathlib import Path
from pkgutil import resolve_name
from traceback import extract_tb
from types import ModuleType
from typing import Any, TypeVar

from pmopt._core.atomic import PathLike
from pmopt._core.errors import InputError, check_choice
from pmopt._core.text import read_text
from pmopt._definition import Definition

# Each is imported when it is first asked for.
BUILT_IN = {
    "age_replacement": "pmopt._models.age_replacement:AgeReplacement",
    "block_replacement": "pmopt._models.block_replacement:BlockReplacement",
    "correlated_stages": "pmopt._models.correlated_stages:CorrelatedStages",
    "cumulative_damage_pm": "pmopt._models.cumulative_damage_pm:CumulativeDamagePM",
    "degrading_system": "pmopt._degradation.system:DegradingSystem",
    "delay_time": "pmopt._models.delay_time:DelayTime",
    "failure_finding": "pmopt._models.failure_finding:FailureFinding",
    "grouped_maintenance": "pmopt._models.grouped_maintenance:GroupedMaintenance",
    "hazard_replacement": "pmopt._models.hazard_replacement:HazardReplacement",
    "minimal_repair": "pmopt._models.minimal_repair:MinimalRepair",
    "quasi_renewal_pm": "pmopt._models.quasi_renewal_pm:QuasiRenewalPM",
    "spare_stock": "pmopt._models.spare_stock:SpareStock",
    "system": "pmopt._models.system:System",
    "threshold_cbm": "pmopt._models.threshold_cbm:ThresholdCBM",
    "virtual_age_pm": "pmopt._models.virtual_age_pm:VirtualAgePM",
    "wear_inspection": "pmopt._models.wear_inspection:WearInspection",
}
_MAX_SOURCE_BYTES = 10_000_000
_sources: dict[str, str] = {}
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


def import_models(path: PathLike) -> None:
    """Run a Python file that the user has named, and register the models that it defines."""
    if Path(path).suffix != ".py":
        raise InputError(f"{path}: must be a Python file, whose name ends in .py")
    _run_source(str(Path(path).resolve()), read_text(path, _MAX_SOURCE_BYTES))


def _run_source(path: str, source: str) -> None:
    module = ModuleType(f"pmopt_models_{sha256(source.encode()).hexdigest()[:16]}")
    if module.__name__ not in sys.modules:
        module.__file__, sys.modules[module.__name__] = path, module
        sys.path.append(str(Path(path).parent))  # for its own imports, as a script has
        try:
            exec(compile(source, path, "exec"), vars(module))
        except Exception as error:
            del sys.modules[module.__name__]
            lines = [f.lineno for f in extract_tb(error.__traceback__) if f.filename == path]
            place = f"{path}, line {lines[-1]}" if lines else path
            raise InputError(f"{place}: {type(error).__name__}: {error}") from None
    _sources[path] = source
    for kind in vars(sys.modules[module.__name__]).values():
        if isinstance(kind, type) and issubclass(kind, Definition):
            own = kind.__module__ == module.__name__ and "name" in vars(kind)
            if own and not isabstract(kind):
                register(kind)


class ImportedModels:
    """Sent to a worker ahead of a model, this imports the same files of models there."""

    def __init__(self, sources: Mapping[str, str] | None = None) -> None:
        for path, source in (sources or {}).items():
            _run_source(path, source)

    def __reduce__(self) -> tuple[Any, ...]:
        return ImportedModels, (dict(_sources),)


def model_class(name: Any) -> Any:
    """The built-in or registered class of this name."""
    try:
        check_choice("model", name, [*BUILT_IN, *_registered])
    except InputError as error:
        raise InputError(f"{error} (a model of your own needs --models FILE.py)") from None
    return _registered.get(name) or resolve_name(BUILT_IN[name])


def build(problem: Mapping[str, Any]) -> Any:
    """The model or system that the contents of a problem file describe."""
    values = dict(problem)
    if "model" not in values:
        raise InputError(f"model: is missing; choose from {', '.join([*BUILT_IN, *_registered])}")
    return model_class(values.pop("model"))(**values)
