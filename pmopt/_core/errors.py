"""The errors that pmopt raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches

from pmopt._core.printable import printable


class PmoptError(Exception):
    """The base of every pmopt error."""

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(PmoptError, ValueError):
    """A parameter, policy, option or file is wrong. The message names it."""


class InfeasibleError(PmoptError):
    """No policy meets the constraints. The message names one, and how close a policy comes."""


class NumericalError(PmoptError, ArithmeticError):
    """A calculation did not converge, so there is no number that can be trusted."""


class ContractError(PmoptError, AssertionError):
    """A model does not do what every model must. The message lists each fault."""


class PmoptWarning(UserWarning):
    """A result needs a second look before anyone acts on it."""

    def __str__(self) -> str:
        return printable(super().__str__())


def suggest(word: object, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else all of them."""
    known = list(choices)
    nearest = get_close_matches(str(word).lower(), known, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(known)}"


def check_choice(name: str, word: object, choices: Iterable[str]) -> None:
    """Refuse an option that is not one of its choices."""
    known = list(choices)
    if word not in known:
        raise InputError(f"{name}: {word!r} is not known; {suggest(word, known)}")


def check_count(name: str, value: object, least: int, most: int) -> int:
    """An option as a whole number within its limits."""
    try:
        count = int(value)  # type: ignore[call-overload]
    except (TypeError, ValueError, OverflowError):
        count = None
    if isinstance(value, bool) or count is None or count != value or not least <= count <= most:
        raise InputError(
            f"{name}: must be a whole number from {least:,} to {most:,}, got {value!r}"
        )
    return int(count)
