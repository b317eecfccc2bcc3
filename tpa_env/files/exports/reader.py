"""Reading an export. It states its units and its axes, so nothing is worked out from its values."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, whole
from tpa_env.files.exports import layout
from tpa_env.files.formats.arrays import Variable
from tpa_env.files.text import check_version, from_table
from tpa_env.network.network import Network
from tpa_env.network.radio import Radio
from tpa_env.plan.rules import Rules
from tpa_env.scenarios import NetworkSet

GAINS_ALONE = "--variable beta reads its gains alone"


def is_export(variables: dict[str, Variable]) -> bool:
    stated = variables.get("format")
    if stated is None or stated.dtype.kind != "U" or stated.shape not in ((), (1,)):
        return False
    return stated.load("U").item() == layout.FORMAT


class Export:
    """The arrays of an export, while its file is open, and its `settings`."""

    def __init__(self, variables: dict[str, Variable], from_matlab: bool) -> None:
        self._variables = variables
        self._from_matlab = from_matlab
        stated = {"format": layout.FORMAT, "version": self._variable("version").load().item()}
        check_version(stated, layout.FORMAT, layout.VERSION)
        self.settings: dict[str, Any] = json.loads(self._variable("settings").load("U").item())
        self.count = whole("the number of networks", self.settings["networks"], 1, limits.NETWORKS)

    @property
    def radio(self) -> Radio:
        return from_table(Radio, "its radio", self.settings["radio"])

    @property
    def words(self) -> str:
        """What the file is, for a `reading`."""
        words = "exported from the {split} split of {title}, with its radio, antennas and rules"
        if self.settings["scattering"]:
            words += ", and correlation from local scattering"
        return words.format_map(self.settings) + " (as --task, it gives its physics and objective too)"

    def networks(self) -> Iterator[tuple[np.ndarray, dict[str, Any]]]:
        """Each network's gains, and its keywords of `Network` but for the antennas and the radio."""
        names = [name for name in layout.OPTIONAL if name in self._variables]
        stacks = {name: self._stack(name) for name in names}
        for place, beta in enumerate(self._stack("beta")):
            keywords = {name: stack[place] for name, stack in stacks.items()}
            yield beta, keywords | self._labels(place) | {"wrap_m": self.settings["wrap_m"]}

    def plan_record(self, net: Network | None, setup: int | None) -> dict[str, Any]:
        """The fields of plan number `setup`, as in a plan's JSON. By default, it is the plan of `net`."""
        if self.settings["policy"] is None:
            raise TpaError("it holds only networks; export them again with --policy")
        place = self._place(net, setup)
        used = int(self._stack("pilots_used")[place])
        record = {
            "version": 1,
            "pilots": self._stack("pilots")[place, :, :used],
            "link_pilot": self._stack("link_pilot")[place],
            "coded": bool(self._stack("coded")[place]),
        }
        return record | self._labels(place)

    def _place(self, net: Network | None, setup: int | None) -> int:
        if setup is not None and setup < self.count:
            return setup
        advice = f"pass --setup, from 0 to {self.count - 1}"
        if setup is None and self.count == 1:
            return 0
        if setup is not None or net is None:
            raise TpaError(f"it holds {self.count} set-ups: {advice}")
        places = np.flatnonzero(self._stack("fingerprint") == layout.fingerprint_of(net))
        if len(places) != 1:
            raise TpaError(
                f"{len(places) or 'none'} of its {self.count} plans are for this network: {advice}"
            )
        return int(places[0])

    def _labels(self, place: int) -> dict[str, Any]:
        """The settings have the labels once if all networks share them, and otherwise for each."""
        listed = {name: self.settings[name] for name in layout.LABELS}
        own = {name: labels[place if len(labels) > 1 else 0] for name, labels in listed.items()}
        return {name: labels for name, labels in own.items() if labels is not None}

    def _variable(self, name: str) -> Variable:
        if name not in self._variables:
            raise TpaError(f"it is an export that has lost its {name}; {GAINS_ALONE}")
        return self._variables[name]

    def _stack(self, name: str) -> np.ndarray:
        """An array with the networks on its first axis."""
        ues = self.settings["ues"]
        rrhs = self.settings["rrhs"]
        antennas = self.settings["antennas"]
        shapes = {
            "beta": (ues, rrhs),
            "ue_positions": (ues, 2),
            "rrh_positions": (rrhs, 2),
            "correlation": (ues, rrhs, antennas, antennas),
            "pilots": (ues, self.settings["rules"]["max_pilots"]),
            "link_pilot": (ues, rrhs),
        }
        shape = shapes.get(name, ())
        stored = self._variable(name).load("biufc")
        stack = layout.from_matlab(name, stored, len(shape)) if self._from_matlab else stored
        if stack.shape != (self.count, *shape):
            raise TpaError(
                f"{name} has the shape {stored.shape}, which is not what the export's settings say; "
                f"{GAINS_ALONE}"
            )
        return stack


class ExportedSet(NetworkSet):
    """An export's networks, with its rules. `networks` lack the correlation that its settings describe."""

    def __init__(
        self,
        networks: Sequence[Network],
        name: str,
        reading: str,
        holdout: float | None,
        settings: dict[str, Any],
    ) -> None:
        super().__init__(networks, name, reading, holdout)
        self.settings = settings
        self.rules = from_table(Rules, "its rules", settings["rules"])
        self.for_reporting = settings["for_reporting"]
        self._stored = self.networks
        if settings["scattering"]:
            self.networks = _Scattered(self._stored, settings["scattering"])

    def _subset(self, places: list[int], reading: str) -> NetworkSet:
        return ExportedSet([self._stored[i] for i in places], self.name, reading, None, self.settings)


class _Scattered(Sequence[Network]):
    """Networks that get their correlation when they are asked for: 10,000 of `book` would take 10 GB."""

    def __init__(self, networks: Sequence[Network], scattering: dict[str, float]) -> None:
        self._networks = networks
        self._scattering = scattering

    def __len__(self) -> int:
        return len(self._networks)

    @overload
    def __getitem__(self, index: int) -> Network: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[Network]: ...

    def __getitem__(self, index: int | slice) -> Network | Sequence[Network]:
        if not isinstance(index, slice):
            return self._networks[index].with_scattering(**self._scattering)
        chosen = self._networks[index]
        if sum(net.beta.size * net.antennas**2 for net in chosen) > limits.STORED_VALUES:
            raise TpaError(
                f"the correlation of {len(chosen):,} networks at once is past the limit of "
                f"{limits.STORED_VALUES:,} values; divide them with a holdout such as 0.2"
            )
        return [net.with_scattering(**self._scattering) for net in chosen]
