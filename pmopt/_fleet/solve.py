"""From a problem and a table of assets to a policy for each."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from pmopt._contract.model import Model, require_model
from pmopt._core.errors import InfeasibleError, InputError, PmoptWarning
from pmopt._core.progress import progress_bar
from pmopt._core.seeds import settle_seed
from pmopt._fleet.age_batch import solve_in_arrays
from pmopt._fleet.assets import Assets, check_budget
from pmopt._fleet.batch import Batch
from pmopt._fleet.general_batch import solve_one_by_one
from pmopt._fleet.result import Fleet
from pmopt._records.assets.reading import read_register
from pmopt._search.settings import Settings


def fleet(
    model: Model,
    table: Any,
    *,
    budget: float | None = None,
    columns: Mapping[str, Any] | None = None,
    ignore: Collection[Any] = (),
    count: Any = None,
    algorithm: str = "exact",
    seed: int | None = 0,
    workers: int | None = None,
    progress: bool | None = None,
) -> Fleet:
    """Each asset's policy, and the front of the fleet's downtime against its cost.

    A bad row is named in a warning and in the result, and the others are still solved.

    Args:
        model: what the assets have in common.
        table: a DataFrame with a row for each asset. A column with a dotted name, such as
            ``costs.failure``, changes that parameter. Other columns are kept as labels.
        budget: a cap on the sum of the assets' cost rates, which is spent so that their total
            downtime is least. Without one, each asset gets its cheapest policy.
        algorithm, seed: as for `solve`.
        workers: how many processes solve the rows that need a `solve` each. By default all cores,
            where that pays.
        progress: whether to show a bar. By default, in a terminal or notebook.

    Raises:
        InfeasibleError: if the budget does not cover the cheapest policies.
    """
    settings = Settings(algorithm, seed=settle_seed(seed))
    check_budget(budget)
    register = read_register(
        table,
        require_model(model).to_dict(),
        type(model).model_fields,
        named=columns,
        ignore=ignore,
        count=count,
    )

    batches: list[Batch] = []
    waiting = np.ones(len(register), bool)
    waiting[list(register.errors)] = False
    if algorithm == "exact":
        with progress_bar(len(register), "assets", progress) as bar:
            for batch in solve_in_arrays(model, register):
                batches.append(batch)
                waiting[batch.places] = False
                bar.update(batch.places.size)
    others, errors = solve_one_by_one(
        model, register, np.flatnonzero(waiting), settings, workers, progress
    )
    errors = dict(sorted((errors | {p: InputError(e) for p, e in register.errors.items()}).items()))
    if not (batches := [*batches, *others]):
        kind = InfeasibleError if isinstance(errors[0], InfeasibleError) else InputError
        raise kind(f"no row can be solved; {register.name_of(0)}: {errors[0]}")

    assets = Assets(
        model, register, batches, {place: str(error) for place, error in errors.items()}
    )
    result = Fleet(assets, budget)
    for warning in result.list_warnings():
        warnings.warn(warning, PmoptWarning, stacklevel=2)
    return result
