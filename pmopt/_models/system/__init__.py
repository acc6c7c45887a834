"""Components with policies of their own, joined in series, in parallel and k out of n."""

from pmopt._models.system.model import System

__all__ = ["System"]
