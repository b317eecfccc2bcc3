"""Sources of networks: scenarios and sites, which draw them, and sets, which hold a user's own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, choice, number, whole
from tpa_env.network.network import Network
from tpa_env.network.propagation import Propagation, distances
from tpa_env.network.radio import Radio
from tpa_env.plan.rules import Rules

SPLITS = ("benchmark", "train", "validation")


def _stream(seed: int, split: str) -> np.random.Generator:
    index = SPLITS.index(choice("split", split, SPLITS))
    return np.random.default_rng(np.random.SeedSequence(whole("seed", seed, 0), spawn_key=(index,)))


@dataclass(frozen=True)
class Scenario:
    """UEs and RRHs dropped uniformly on a wrapped square."""

    name: str
    ues: int
    rrhs: int
    side_m: float
    antennas: int = 1
    rules: Rules = field(default_factory=Rules)
    radio: Radio = field(default_factory=Radio)
    propagation: Propagation = field(default_factory=Propagation)

    def __post_init__(self) -> None:
        limits.check_size(self.ues, self.rrhs, self.antennas)
        number("side_m", self.side_m, 1, 1e7)

    @property
    def shape(self) -> tuple[int, int]:
        return self.ues, self.rrhs

    def network(self, seed: int = 0, split: str = "benchmark") -> Network:
        """Network number `seed` of a split. The splits are independent streams, so they share none."""
        rng = _stream(seed, split)
        ues, rrhs = (rng.uniform(0, self.side_m, (count, 2)) for count in self.shape)
        beta = self.propagation.gains(distances(ues, rrhs, self.side_m), rng)
        return Network(
            beta, self.antennas, radio=self.radio, ue_positions=ues, rrh_positions=rrhs, wrap_m=self.side_m
        )


SCENARIOS = {
    "small": Scenario("small", 8, 20, 450.0, rules=Rules(max_pilots=4, kappa_u=8)),
    "paper": Scenario("paper", 40, 100, 1000.0),
    "large": Scenario("large", 400, 1000, 3160.0, rules=Rules(density=0.075)),
}
RADIO_FIELDS = tuple(f.name for f in fields(Radio))
_PROPAGATION_FIELDS = tuple(f.name for f in fields(Propagation))
_OWN_FIELDS = ("ues", "rrhs", "side_m", "antennas", "rules")


def scenario(name: str, /, **changes: Any) -> Scenario:
    """A named scenario, with any size, radio or propagation parameter changed.

    Example: `scenario("paper", ues=20, antennas=4, shadowing_db=4, data_power_w=1.0)`.
    """
    base = SCENARIOS[choice("scenario", name, SCENARIOS)]
    for key in changes:
        choice("scenario parameter", key, _OWN_FIELDS + RADIO_FIELDS + _PROPAGATION_FIELDS)

    def among(keys: tuple[str, ...]) -> dict[str, Any]:
        return {key: changes[key] for key in keys if key in changes}

    return replace(
        base,
        radio=Radio(**among(RADIO_FIELDS)),
        propagation=Propagation(**among(_PROPAGATION_FIELDS)),
        **among(_OWN_FIELDS),
    )


class NetworkSet:
    """A fixed list of networks that serves wherever a scenario does.

    It has no splits of its own: keep the files that you train on apart from those that you report on.
    """

    rules = Rules()

    def __init__(self, networks: Sequence[Network], name: str = "networks", reading: str = "") -> None:
        if not len(networks) or not all(isinstance(net, Network) for net in networks):
            raise TpaError("a set of networks needs one Network or more, and nothing else")
        self.networks = tuple(networks)
        self.name = name
        self.reading = reading
        """How the files were read, in words."""

    @property
    def shape(self) -> tuple[int, int]:
        shapes = sorted({net.shape for net in self.networks})
        if len(shapes) > 1:
            raise TpaError(
                f"an environment needs networks of one size, but {self.name} has {shapes[0]} and {shapes[-1]}"
            )
        return shapes[0]

    def network(self, seed: int = 0, split: str = "benchmark") -> Network:
        return self.networks[seed % len(self.networks)]

    def __len__(self) -> int:
        return len(self.networks)

    def __getitem__(self, index: int) -> Network:
        return self.networks[index]

    def __iter__(self) -> Iterator[Network]:
        return iter(self.networks)


class Site:
    """Fixed positions. Each seed draws the shadowing anew. `options` go to `Network.from_positions`."""

    rules = Rules()

    def __init__(self, name: str, options: dict[str, Any]) -> None:
        self.name, self._options = name, options
        self.shape = ues, rrhs = self.network().shape
        self.reading = f"{name}: {ues} UEs and {rrhs} RRHs, in metres; gains from path loss and shadowing"

    def network(self, seed: int = 0, split: str = "benchmark") -> Network:
        return Network.from_positions(seed=int(_stream(seed, split).integers(2**62)), **self._options)


Source = Scenario | NetworkSet | Site


def as_source(value: Any) -> Source:
    """A scenario from its name, or a set from one network or a list of them."""
    if isinstance(value, Source):
        return value
    if isinstance(value, Network):
        return NetworkSet([value])
    return NetworkSet(value) if isinstance(value, list | tuple) else scenario(value)
