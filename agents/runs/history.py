"""Which of the user's networks a run has learned from, itself or through the runs that it grew from."""

from pathlib import Path

from agents.runs.config import SHIPPED_NAMES, Config, run_folder
from agents.runs.tracks import Track
from tpa_env import TpaError
from tpa_env.extend import TrainedOn


def recorded(config: Config) -> TrainedOn:
    """Those of a saved run. Before version 3 a run kept no record, so it is what its files can still tell."""
    if config.trained_on is not None:
        return config.trained_on
    found = TrainedOn(unrecorded=[] if config.init in (None, *SHIPPED_NAMES) else [f"the run {config.init}"])
    for track in config.tracks:
        if track.origin.gains is not None:
            found |= _still_in_files(track) or TrainedOn(unrecorded=[Path(track.origin.gains).name])
    return found


def _still_in_files(track: Track) -> TrainedOn | None:
    """Only the track's digest can show that its files still hold the same networks. Version 1 has none."""
    try:
        return TrainedOn.of(track.load()[1]) if track.digest else None
    except TpaError:
        return None


def inherited(config: Config, folder: Path, resume: bool, from_checkpoint: bool) -> TrainedOn:
    """Those behind the weights that training starts from."""
    found = recorded(Config.load(folder)) if resume else TrainedOn()
    if config.init is not None and not from_checkpoint:
        found |= recorded(Config.load(run_folder(config.init)))
    return found
