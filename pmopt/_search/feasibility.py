"""Finding a feasible policy when a search has seen none, or saying why there is none."""

from pmopt._contract.decisions import Constraint
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.wording import Wording
from pmopt._core.errors import InfeasibleError
from pmopt._search.archive import Archive
from pmopt._search.goal import WORST, Goal
from pmopt._search.polish import polish


def reach_feasibility(archive: Archive, goal: Goal) -> None:
    """Meet the limits one at a time, pushing each as far as it goes under those before it."""
    kept: dict[int, Constraint] = {}
    for column, limit in goal.limits.items():
        push = Goal((column,), kept, sign=-1 if limit.at_least else 1)
        kept = kept | {column: limit}
        so_far = Goal(goal.columns, kept)
        if not so_far.feasible(archive.measures).any():
            polish(archive, push, starts=4)
        if not so_far.feasible(archive.measures).any():
            row = archive.best(push)
            closest = archive.values(row)
            raise unmet(limit, closest, list(push.limits.values()))
    if not archive.acceptable(goal).size:
        raise InfeasibleError(f"no policy in the search range has a cost rate under {WORST:g}")


def unmet(limit: Constraint, closest: Evaluation, others: list[Constraint]) -> InfeasibleError:
    """The error for a limit that `closest` comes nearest to meeting."""
    value = closest.details.get(limit.detail, getattr(closest, limit.detail, None))
    together = "".join(
        f" together with {other.name} = {other.bound:g}" for other in others if not other.at_least
    )
    policy = Wording.policy(closest.policy, 6)
    return InfeasibleError(
        f"no policy meets {limit.name} = {limit.bound:g}{together}: the "
        f"{'highest' if limit.at_least else 'lowest'} {limit.detail.replace('_', ' ')} "
        f"that can be reached is {value:.6g}, at {policy}"
    )
