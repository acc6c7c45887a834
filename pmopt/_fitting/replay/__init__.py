"""Playing a wear policy on recorded paths.

A model that can be replayed has ``replay_cycles(policies, paths_of)``, which returns `Played`.
"""

from pmopt._fitting.replay.claim import Claim
from pmopt._fitting.replay.playing import replay, replay_policies, replay_records
from pmopt._fitting.replay.result import Replay

__all__ = ["Claim", "Replay", "replay", "replay_policies", "replay_records"]
