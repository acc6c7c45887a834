"""Small types used throughout."""

from typing import Any, NoReturn, TypeVar

from numpy.typing import NDArray

Array = NDArray[Any]

_Value = TypeVar("_Value")


class FrozenDict(dict[str, _Value]):
    """A dict that cannot change, and so can be hashed."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("this mapping is read-only; copy it with dict(...)")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)
