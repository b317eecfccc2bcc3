"""Sources of networks: scenarios and sites, which draw them, and sets, which hold a user's own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, choice, number, whole
from tpa_env.network.network import Network
from tpa_env.network.propagation import OneSlope, Propagation, ThreeSlopes
from tpa_env.network.radio import Radio
from tpa_env.plan.rules import Rules

SPLITS = ("benchmark", "train", "validation")


def _stream(seed: int, split: str) -> np.random.Generator:
    index = SPLITS.index(choice("split", split, SPLITS))
    return np.random.default_rng(np.random.SeedSequence(whole("seed", seed, 0), spawn_key=(index,)))


@dataclass(frozen=True)
class Scenario:
    """UEs and RRHs dropped uniformly on a square whose edges meet. `scenario` makes one.

    Args:
        ues, rrhs, side_m, antennas: K, M, the square's side in metres, and N.
        rules: The rules that apply unless others are given.
        radio: Powers, noise and frame.
        propagation: A function `(ue_positions, rrh_positions, wrap_m, rng)` that returns K x M linear gains,
            or those and their K x M x N x N correlation.
        spread_deg: The angular spread of local scattering. None is no correlation, or the propagation's own.
    """

    name: str
    ues: int
    rrhs: int
    side_m: float
    antennas: int = 1
    rules: Rules = field(default_factory=Rules)
    radio: Radio = field(default_factory=Radio)
    propagation: Propagation = field(default_factory=ThreeSlopes)
    spread_deg: float | None = None

    def __post_init__(self) -> None:
        limits.check_size(self.ues, self.rrhs, self.antennas)
        number("side_m", self.side_m, 1, 1e7)
        if not callable(self.propagation):
            raise TpaError(f"propagation must be a function, not {self.propagation!r}")
        if self.spread_deg is not None:
            number("spread_deg", self.spread_deg, 0, 180)
            limits.check_correlation(self.ues, self.rrhs, self.antennas)

    @property
    def shape(self) -> tuple[int, int]:
        return self.ues, self.rrhs

    @property
    def is_seeded(self) -> bool:
        """Whether a seed is sure to give the same network again, as the propagation is one of ours."""
        return type(self.propagation) in (OneSlope, ThreeSlopes)

    def network(self, seed: int = 0, split: str = "benchmark") -> Network:
        """Network number `seed` of a split. The splits are independent streams, so they share none."""
        rng = _stream(seed, split)
        ues, rrhs = (rng.uniform(0, self.side_m, (count, 2)) for count in self.shape)
        drawn = self.propagation(ues, rrhs, self.side_m, rng)
        beta, correlation = drawn if isinstance(drawn, tuple) else (drawn, None)
        if np.shape(beta) != self.shape:
            raise TpaError(f"the propagation must give gains of shape {self.shape}, not {np.shape(beta)}")
        where: dict[str, Any] = {"ue_positions": ues, "rrh_positions": rrhs, "wrap_m": self.side_m}
        net = Network(beta, self.antennas, correlation=correlation, radio=self.radio, **where)
        if self.spread_deg is None:
            return net
        if correlation is not None:
            raise TpaError("the propagation gives a correlation of its own, so spread_deg must be None")
        return net.with_scattering(self.spread_deg, getattr(self.propagation, "height_m", OneSlope.height_m))


_BOOK = Scenario(
    "book", 40, 100, 1000.0, 4, Rules(max_pilots=10), Radio(noise_figure_db=7.0), OneSlope(), 15.0
)
SCENARIOS = {
    "small": Scenario("small", 8, 20, 450.0, rules=Rules(max_pilots=4, kappa_u=8)),
    "paper": Scenario("paper", 40, 100, 1000.0),
    "large": Scenario("large", 400, 1000, 3160.0, rules=Rules(density=0.075)),
    "book": _BOOK,
    "crowd": replace(_BOOK, name="crowd", ues=100),
}
RADIO_FIELDS = tuple(f.name for f in fields(Radio))
_OWN_FIELDS = ("ues", "rrhs", "side_m", "antennas", "rules", "propagation", "spread_deg")


def scenario(name: str, /, **changes: Any) -> Scenario:
    """`small`, `paper`, `large`, `book` or `crowd`, with any size, radio or propagation parameter changed.

    Example: `scenario("paper", ues=20, antennas=4, spread_deg=15, shadowing_db=4, data_power_w=1.0)`.
    """
    return changed(SCENARIOS[choice("scenario", name, SCENARIOS)], changes)


def parameters(propagation: Any) -> tuple[str, ...]:
    """The names of all that can be changed in a scenario with this propagation."""
    return _OWN_FIELDS + RADIO_FIELDS + _tunable(propagation)


def _tunable(propagation: Any) -> tuple[str, ...]:
    return tuple(f.name for f in fields(propagation)) if is_dataclass(propagation) else ()


def changed(base: Scenario, changes: dict[str, Any]) -> Scenario:
    propagation: Any = changes.get("propagation", base.propagation)
    tunable = _tunable(propagation)
    for key in changes:
        choice("scenario parameter", key, parameters(propagation))

    def among(keys: tuple[str, ...]) -> dict[str, Any]:
        return {key: changes[key] for key in keys if key in changes}

    own = among(_OWN_FIELDS) | ({"propagation": replace(propagation, **among(tunable))} if tunable else {})
    return replace(base, radio=replace(base.radio, **among(RADIO_FIELDS)), **own)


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
