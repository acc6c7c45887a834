"""The fit that suits a table."""

from typing import Any

import pmopt
from pmopt._records.kinds import likeliest_kind


def fit(records: Any, **options: Any) -> Any:
    """Tell which kind of records a DataFrame holds, and run that fit with these options.

    The result is that of `fit_life`, `fit_events`, `fit_degradation`, `fit_states` or `fit_copula`.
    """
    return getattr(pmopt, f"fit_{likeliest_kind(records).kind}")(records, **options)
