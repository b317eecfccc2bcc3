"""Who stands in a ranking: the policies that ran, and on a suite's track its stored rows too."""

from typing import Any, NamedTuple

from tpa_env.errors import TpaError
from tpa_env.evaluation.credit import credit
from tpa_env.evaluation.rows import Row, stored_rows
from tpa_env.evaluation.sweep import Cell
from tpa_env.physics.settings import PHYSICS_KEYS, Physics
from tpa_env.tasks.settings import among

Record = dict[str, Any]


class Entry(NamedTuple):
    spec: str | None
    credit: str
    aim: str | None
    row: Row | None = None
    """The leaderboard's row that it stands for, whether it ran again or not."""
    stored: bool = False
    """Whether its figures are that row's, as it did not run."""


class Field:
    """`entries` has each policy by its name, and `records` what each scored on each network.

    A policy that ran takes the place of its stored row, but only if it has a plan for every network. So a
    failed or unfinished run cannot weaken the reference.
    """

    def __init__(self, settings: dict[str, Any], records: dict[Cell, Record]) -> None:
        self._sweep = settings["sweep"]
        self._papers_physics = _is_papers_physics(self._sweep)
        self.records = dict(records)
        self.entries = {name: self._ran(name) for name in self._sweep["policies"]}
        self.has_rows = False
        for row in stored_rows(settings.get("track")):
            self._enter(row)
            self.has_rows = True

    def name_of(self, spec: str) -> str:
        """The name under which a stored row stands here. Any other policy has its own."""
        names = (name for name, entry in self.entries.items() if entry.row and entry.row.policy == spec)
        return next(names, spec)

    def _ran(self, name: str) -> Entry:
        spec = self._sweep["policy_specs"].get(name)
        whose = credit(spec, self._papers_physics, self._sweep["told"].get(name))
        return Entry(spec, whose, self._sweep["aims"].get(name))

    def _enter(self, row: Row) -> None:
        numbers = range(self._sweep["seed"], self._sweep["seed"] + self._sweep["networks"])
        name = row.policy
        if name in self.entries:
            outcomes = {self.records.get(Cell(number, 0, name), {}).get("outcome") for number in numbers}
            if self.entries[name].spec == row.policy and outcomes == {"ok"}:
                self.entries[name] = self.entries[name]._replace(row=row)
                return
            name = f"{name} (stored)"
        self.entries[name] = Entry(row.policy, credit(row.policy, self._papers_physics), row.aim, row, True)
        self.records |= {Cell.of(record): record for record in row.records(name, numbers)}


def _is_papers_physics(sweep: dict[str, Any]) -> bool:
    try:
        return Physics(**among(sweep, PHYSICS_KEYS)).splits_by_rrh
    except TpaError:  # the power rule is a user's function, of which only the name is stored
        return False
