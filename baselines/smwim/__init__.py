"""Sequential maximum weight induced matching (the paper's Algorithm 2), and three solvers for its round."""

from baselines.smwim.policy import Smwim

__all__ = ["Smwim"]
