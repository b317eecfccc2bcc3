"""Which of the user's networks a run has learned from, itself or through the runs that it grew from."""

from pathlib import Path

from agents.core.config import Config
from agents.core.shipped import SHIPPED_NAMES, run_folder
from agents.core.tracks import Track
from tpa_env import TpaError
from tpa_env.extend import TrainedOn


def recorded(config: Config) -> TrainedOn:
    """Those of a saved run. Before version 3 a run kept no record, so it is what its files can still tell."""
    if config.trained_on is not None:
        return config.trained_on
    found = in_traces(config)
    if config.init is not None and config.init not in SHIPPED_NAMES:
        found |= TrainedOn(unrecorded=[f"the run {config.init}"])
    for track in config.tracks:
        if track.origin.gains is not None:
            found |= _still_in_files(track) or TrainedOn(unrecorded=[Path(track.origin.gains).name])
    return found


def in_traces(config: Config) -> TrainedOn:
    """A live run names the file of its traces, unless it held a part of them out."""
    options = config.environment or {}
    if "gains" in options and "holdout" not in options:
        return TrainedOn(unrecorded=[str(options["gains"])])
    return TrainedOn()


def _still_in_files(track: Track) -> TrainedOn | None:
    """Only the track's digest can show that its files still hold the same networks. Version 1 has none."""
    if not track.digest:
        return None
    try:
        _, networks = track.load()
        return TrainedOn.of(networks)
    except TpaError:
        return None


def inherited(config: Config, folder: Path, resume: bool, from_checkpoint: bool) -> TrainedOn:
    """Those behind the weights that training starts from."""
    found = recorded(Config.load(folder)) if resume else TrainedOn()
    if config.init is not None and not from_checkpoint:
        found |= recorded(Config.load(run_folder(config.init)))
    return found
