"""The task that a file of `tpa export` states."""

from functools import cached_property
from pathlib import Path

from tpa_env.errors import TpaError
from tpa_env.files.exports.reader import ExportedSet
from tpa_env.files.origin import Origin
from tpa_env.files.text import blaming, from_table
from tpa_env.network.network import Network
from tpa_env.physics.settings import OBJECTIVES, Physics
from tpa_env.tasks.task import Task


class ExportedTask(Task):
    """Its networks count from 0, and each has the fading that scored it in the export."""

    _source: ExportedSet

    def __init__(self, path: Path) -> None:
        origin = Origin(gains=str(path))
        source = origin.load()
        if not isinstance(source, ExportedSet):
            raise TpaError(f"{path} is not from tpa export, so it states no task; pass it as --gains")
        settings = source.settings
        with blaming(path, "a task"):
            if settings["objective"] not in OBJECTIVES:  # a file's text must never pick the code that runs
                raise TpaError(
                    f"it names its objective, {settings['objective']}, but holds no code; "
                    "pass the file as --gains, with --objective and the flags of the physics"
                )
            physics = from_table(Physics, "its physics", settings["physics"])
            super().__init__(source, physics=physics, objective=settings["objective"])
            self._set(origin=origin, own_draws=settings["fading_seed"] is None)

    def fading_seed(self, net: Network, number: int | None = None) -> int:
        if self.own_draws:
            return super().fading_seed(net)
        if number is None:
            number = self._numbers.get(net.fingerprint())
        if number is None:
            return super().fading_seed(net)
        return self._source.settings["fading_seed"] + number

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {net.fingerprint(): number for number, net in enumerate(self._source)}
