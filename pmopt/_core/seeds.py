"""Seeds."""

import secrets

from pmopt._core.errors import check_count


def settle_seed(seed: int | None) -> int:
    """A checked seed. None draws a new one, which the result can then record."""
    return secrets.randbits(32) if seed is None else check_count("seed", seed, 0, 2**64 - 1)
