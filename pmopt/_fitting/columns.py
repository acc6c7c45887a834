"""The old home of `pmopt._records.columns`."""

from pmopt._records.columns import *  # noqa: F403
