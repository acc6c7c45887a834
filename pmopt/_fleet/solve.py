"""From a problem and a table of assets to a policy for each."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from pmopt._contract.model import Model, require_model
from pmopt._core.errors import InfeasibleError, InputError, PmoptError, PmoptWarning
from pmopt._core.progress import progress_bar
from pmopt._core.seeds import settle_seed
from pmopt._fleet.age_batch import solve_in_arrays
from pmopt._fleet.assets import Assets, check_budget
from pmopt._fleet.batch import Batch
from pmopt._fleet.forecast import Outlook
from pmopt._fleet.general_batch import solve_one_by_one
from pmopt._fleet.result import Fleet
from pmopt._records.assets.ages import AgeOptions
from pmopt._records.assets.reading import read_register
from pmopt._records.assets.register import Register
from pmopt._search.settings import Settings


def fleet(
    model: Model,
    table: Any,
    *,
    budget: float | None = None,
    horizon: float | None = None,
    period: float | None = None,
    current_age: Any = None,
    as_of: Any = None,
    discount_rate: float | None = None,
    columns: Mapping[str, Any] | None = None,
    ignore: Collection[Any] = (),
    count: Any = None,
    algorithm: str = "exact",
    seed: int | None = 0,
    workers: int | None = None,
    progress: bool | None = None,
) -> Fleet:
    """Each asset's policy, the front of the fleet's downtime against its cost, and a forecast.

    A bad row is named in a warning and in the result, and the others are still solved.

    Args:
        model: what the assets have in common. Its goal holds for each of them.
        table: a DataFrame with a row for each asset. A column with a dotted name, such as
            ``costs.failure``, or a short one, such as Beta or Cp, changes that parameter. Other
            columns are kept as labels.
        budget: a cap on the sum of the assets' cost rates, which is spent so that their total
            downtime is least.
        horizon, period: how far to forecast, and in what steps. By default there are ten.
        current_age: the column of present ages, or of installation dates, if its header does
            not say. With "none", every asset starts new.
        as_of: the present date, for installation dates. By default, today.
        discount_rate: the continuous rate for the forecast's present value, if not the model's.
        columns: the column for a dotted or short name, as in ``{"Cf": "failure cost"}``.
        ignore: columns that are only labels, though they look like parameters.
        count: the column that says how many assets each row stands for.
        algorithm, seed: as for `solve`.
        workers: how many processes solve the rows that need a `solve` each. By default all cores,
            where that pays.
        progress: whether to show a bar. By default, in a terminal or notebook.

    Raises:
        InfeasibleError: if the budget does not cover the cheapest policies.
    """
    settings = Settings(algorithm, seed=settle_seed(seed))
    check_budget(budget)
    require_model(model)
    outlook = None if horizon is None else Outlook.of(model, horizon, period, discount_rate)
    needs = {"period": period, "current_age": current_age, "as_of": as_of}
    for name, value in (needs | {"discount_rate": discount_rate}).items():
        if value is not None and not outlook:
            raise InputError(f"{name}: is for a forecast, so it needs a horizon")
    register = read_register(
        table,
        model.to_dict(),
        type(model).model_fields,
        named=columns,
        ignore=[ignore] if isinstance(ignore, str) else ignore,
        count=count,
        ages=AgeOptions(current_age, as_of) if outlook else None,
    )
    assets = _solve_rows(model, register, settings, workers, progress)
    result = Fleet(assets, budget, outlook)
    for warning in result.list_warnings():
        warnings.warn(warning, PmoptWarning, stacklevel=2)
    return result


def _solve_rows(
    model: Model, register: Register, settings: Settings, workers: int | None, progress: bool | None
) -> Assets:
    batches: list[Batch] = []
    errors: dict[int, PmoptError] = {at: InputError(why) for at, why in register.errors.items()}
    waiting = np.ones(len(register), bool)
    if settings.algorithm == "exact":
        with progress_bar(len(register), "assets", progress) as bar:
            for batch in solve_in_arrays(model, register, errors):
                batches.append(batch)
                waiting[batch.places] = False
                bar.update(batch.places.size)
    waiting[list(errors)] = False
    others, more = solve_one_by_one(
        model, register, np.flatnonzero(waiting), settings, workers, progress
    )
    errors |= more
    if not (batches := [*batches, *others]):
        kind = InfeasibleError if isinstance(errors[0], InfeasibleError) else InputError
        raise kind(f"no row can be solved; {register.name_of(0)}: {errors[0]}")
    return Assets(model, register, batches, {at: str(errors[at]) for at in sorted(errors)})
