"""The runs that come with the package."""

from pathlib import Path

from tpa_env.extend import user_path

SHIPPED = Path(__file__).parents[1] / "shipped"
RL = "agent-rl"
RL_RUNS = ("agent-rl-coverage", "agent-rl-weight", "agent-rl-downlink", "agent-rl-uplink")
SHIPPED_NAMES = (*RL_RUNS, "agent", "agent-fair", "agent-sum", "agent-ppo")


def run_folder(name: str) -> Path:
    """The folder of a shipped agent, or else `name` as a path."""
    return SHIPPED / name if name in SHIPPED_NAMES else user_path(name)


def rl_run(objective: str, uplink: bool) -> str:
    """Which of agent-rl's runs serves an objective. The rates have one for each direction."""
    if objective in ("coverage", "weight"):
        return f"{RL}-{objective}"
    return f"{RL}-uplink" if uplink else f"{RL}-downlink"
