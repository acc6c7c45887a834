"""The old home of `pmopt._records.events`."""

from pmopt._records.events import *  # noqa: F403
