"""Whose each built-in policy is: "the best published method" must leave out what is ours."""

from collections.abc import Mapping

from tpa_env.policies.spec import parse_spec

BEST_PUBLISHED = "best-published"
"""As a reference, it stands for the leader among the published methods."""

PUBLISHED = "published"
MODIFIED = "with our options"
OURS = "ours"
OTHER = "other"

_PUBLISHED = (
    *("smwim", "greedy", "bqcqp", "lrmc", "lrmc-semi-random", "coloring", "mds", "semi-random"),
    *("cell-free-greedy", "structured", "scalable", "graph-coloring", "tabu", "hungarian"),
    *("matching", "least-error", "sdp"),
)
_OURS = (
    *("random", "exhaustive", "local-search", "pilot-design"),
    *("agent-rl", "agent", "agent-ppo", "agent-fair", "agent-sum"),
)
_OUR_OPTIONS = (("association", "relative"), ("association", "worth"), ("leftover", "quietest"))
# Searching for the objective that it is ranked on leaves a method its own. Here it replaces its rule.
_OUR_OPTIONS_OF = {"cell-free-greedy": (("objective", "fair_rate"), ("objective", "sum_rate"))}


def credit(spec: str | None, papers_physics: bool = True, told: Mapping[str, str] | None = None) -> str:
    """`PUBLISHED`, `MODIFIED` (published, with an option of ours), `OURS`, or for a user's policy `OTHER`.

    Outside the paper's physics, a search's default objective is `fair_rate`. `told` has the options that its
    task gave it.
    """
    name, options = parse_spec(spec or "")
    defaults = {} if papers_physics else {"objective": "fair_rate"}
    options = defaults | options
    if name in _PUBLISHED:
        ours = _OUR_OPTIONS + _OUR_OPTIONS_OF.get(name, ())
        follows_task = name in _OUR_OPTIONS_OF and "objective" in (told or {})
        return MODIFIED if follows_task or any(option in ours for option in options.items()) else PUBLISHED
    return OURS if name in _OURS else OTHER
