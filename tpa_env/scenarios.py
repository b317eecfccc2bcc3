"""Sources of networks: scenarios and sites, which draw them, and sets, which hold a user's own."""

import copy
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, choice, number, whole
from tpa_env.network.digest import distinct_numbers
from tpa_env.network.network import Network
from tpa_env.network.propagation import OneSlope, Propagation, ThreeSlopes
from tpa_env.network.radio import Radio
from tpa_env.plan.rules import Rules

SPLITS = ("benchmark", "train", "validation")


def _named(split: str | None, default: str = "benchmark") -> str:
    return default if split is None else choice("split", split, SPLITS)


def _stream(seed: int, split: str | None) -> np.random.Generator:
    index = SPLITS.index(_named(split))
    return np.random.default_rng(np.random.SeedSequence(whole("seed", seed, 0), spawn_key=(index,)))


@dataclass(frozen=True)
class Scenario:
    """UEs and RRHs dropped uniformly on a square whose edges meet. `scenario` makes one.

    Args:
        ues, rrhs: The number of UEs, K, and of RRHs, M.
        side_m: The square's side, in metres.
        antennas: The number of antennas at each RRH, N.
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

    def network(self, seed: int = 0, split: str | None = "benchmark") -> Network:
        """Network number `seed` of a split. The splits are independent streams, so they share none."""
        rng = _stream(seed, split)
        ues = rng.uniform(0, self.side_m, (self.ues, 2))
        rrhs = rng.uniform(0, self.side_m, (self.rrhs, 2))
        drawn = self.propagation(ues, rrhs, self.side_m, rng)
        beta, correlation = drawn if isinstance(drawn, tuple) else (drawn, None)
        if np.shape(beta) != self.shape:
            raise TpaError(f"the propagation must give gains of shape {self.shape}, not {np.shape(beta)}")
        net = Network(
            beta,
            self.antennas,
            correlation=correlation,
            radio=self.radio,
            ue_positions=ues,
            rrh_positions=rrhs,
            wrap_m=self.side_m,
        )
        return self._scattered(net)

    def _scattered(self, net: Network) -> Network:
        """`net` with this scenario's local scattering, if it has any."""
        if self.spread_deg is None:
            return net
        if net.correlation is not None:
            raise TpaError("the propagation gives a correlation of its own, so spread_deg must be None")
        return net.with_scattering(self.spread_deg, getattr(self.propagation, "height_m", OneSlope.height_m))


_BOOK = Scenario(
    "book",
    ues=40,
    rrhs=100,
    side_m=1000.0,
    antennas=4,
    rules=Rules(max_pilots=10),
    radio=Radio(noise_figure_db=7.0),
    propagation=OneSlope(),
    spread_deg=15.0,
)
SCENARIOS = {
    "small": Scenario("small", ues=8, rrhs=20, side_m=450.0, rules=Rules(max_pilots=4, kappa_u=8)),
    "paper": Scenario("paper", ues=40, rrhs=100, side_m=1000.0),
    "large": Scenario("large", ues=400, rrhs=1000, side_m=3160.0, rules=Rules(density=0.075)),
    "book": _BOOK,
    "crowd": replace(_BOOK, name="crowd", ues=100),
}
RADIO_FIELDS = tuple(f.name for f in fields(Radio))
_OWN_FIELDS = ("ues", "rrhs", "side_m", "antennas", "rules", "propagation", "spread_deg")


def scenario(name: str, /, **changes: Any) -> Scenario:
    """The scenario `small`, `paper`, `large`, `book` or `crowd`. Keywords change any of its parameters.

    Example: `scenario("paper", ues=20, antennas=4, spread_deg=15, shadowing_db=4, data_power_w=1.0)`.
    `scale=4` multiplies the UEs, the RRHs and the area, so that the network grows and its density stays.
    """
    return changed(SCENARIOS[choice("scenario", name, SCENARIOS)], changes)


def parameters(propagation: Any) -> tuple[str, ...]:
    """The names of all that can be changed in a scenario with this propagation."""
    return (*_OWN_FIELDS, "scale", *RADIO_FIELDS, *_tunable(propagation))


def _tunable(propagation: Any) -> tuple[str, ...]:
    return tuple(f.name for f in fields(propagation)) if is_dataclass(propagation) else ()


def changed(base: Scenario, changes: dict[str, Any]) -> Scenario:
    propagation: Any = changes.get("propagation", base.propagation)
    tunable = _tunable(propagation)
    for key in changes:
        choice("scenario parameter", key, parameters(propagation))

    def among(keys: tuple[str, ...]) -> dict[str, Any]:
        return {key: changes[key] for key in keys if key in changes}

    own = among(_OWN_FIELDS)
    if tunable:
        own["propagation"] = replace(propagation, **among(tunable))
    result = replace(base, radio=replace(base.radio, **among(RADIO_FIELDS)), **own)
    return _scaled(result, changes["scale"]) if "scale" in changes else result


def _scaled(base: Scenario, scale: float) -> Scenario:
    """With `scale` times the UEs, the RRHs and the area. A UE keeps as many links in the default G."""
    number("scale", scale, 1e-3, 1e3)
    rules = base.rules
    if rules.density is not None:
        rules = replace(rules, density=min(1.0, rules.density / scale))
    return replace(
        base,
        ues=round(scale * base.ues),
        rrhs=round(scale * base.rrhs),
        side_m=base.side_m * scale**0.5,
        rules=rules,
    )


class NetworkSet:
    """A fixed list of networks that serves wherever a scenario does.

    Args:
        holdout: The share of the networks to keep for benchmarks. It divides the set into a part for each
            split. The last networks are the `benchmark` part, the last fifth of the others is `validation`,
            and the rest is `train`. Copies of a network count once, and stay together.
    """

    rules = Rules()
    for_reporting = False
    """Whether a suite ranks policies on these networks."""

    def __init__(
        self,
        networks: Sequence[Network],
        name: str = "networks",
        reading: str = "",
        holdout: float | None = None,
    ) -> None:
        if not len(networks) or not all(isinstance(net, Network) for net in networks):
            raise TpaError("a set of networks needs one Network or more, and nothing else")
        self.networks: Sequence[Network] = tuple(networks)
        self.name = name
        self.reading = reading
        """How the files were read, and how the set is divided, in words."""
        self.parts: dict[str, list[int]] = {}
        """With a `holdout`, the places in the set of each split's networks."""
        if holdout is not None:
            self._divide(holdout)

    def _divide(self, holdout: float) -> None:
        if self.parts:
            raise TpaError(f"{self.name} is divided already, so it takes no other holdout")
        share = number("holdout", holdout, 0, 1)
        numbers = distinct_numbers(self.networks)
        count = int(numbers.max()) + 1
        kept = count - int(share * count + 0.5)
        trained = kept - max(1, kept // 5)
        if kept == count or trained < 1:
            empty = "benchmark" if kept == count else "train"
            noun = "networks" if count > 1 else "network"
            advice = "the three parts need at least 3"
            if count >= 3:
                advice = f"choose one from {1 / count:.3g} to {1 - 2 / count:.3g}"
            raise TpaError(
                f"holdout={share:g} leaves the {empty} part empty, as {self.name} has {count} distinct "
                f"{noun}; {advice}"
            )
        bounds = {"train": (0, trained), "validation": (trained, kept), "benchmark": (kept, count)}
        self.parts = {
            split: np.flatnonzero((low <= numbers) & (numbers < high)).tolist()
            for split, (low, high) in bounds.items()
        }
        words = "holdout {:g}, in order: {} for train, {} for validation and {} for benchmark".format(
            share, *map(len, self.parts.values())
        )
        if count < len(self):
            words += f", with copies kept together ({count} networks are distinct)"
        self.reading = "; ".join(filter(None, [self.reading, words]))

    def part(self, split: str) -> "NetworkSet":
        """The networks of one split, as a set of their own."""
        if not self.parts:
            raise TpaError(f"{self.name} has no parts; to divide it, give a holdout such as 0.2")
        chosen_split(self, split)
        return self._subset(self.parts[split], f"{self.reading}; this is the {split} part")

    def _subset(self, places: list[int], reading: str) -> "NetworkSet":
        return NetworkSet([self.networks[i] for i in places], self.name, reading)

    @property
    def shape(self) -> tuple[int, int]:
        shapes = sorted({net.shape for net in self.networks})
        if len(shapes) > 1:
            raise TpaError(
                f"an environment needs networks of one size, but {self.name} has {shapes[0]} and {shapes[-1]}"
            )
        return shapes[0]

    def network(self, seed: int = 0, split: str | None = None) -> Network:
        """Network number `seed` of a split, by default `benchmark`. Past its last, the numbers wrap."""
        split = chosen_split(self, split)
        places = range(len(self)) if split is None else self.parts[split]
        return self.networks[places[seed % len(places)]]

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
        self.name = name
        self._options = options
        self.shape = self.network().shape
        ues, rrhs = self.shape
        self.reading = f"{name}: {ues} UEs and {rrhs} RRHs, in metres; gains from path loss and shadowing"

    def network(self, seed: int = 0, split: str | None = "benchmark") -> Network:
        return Network.from_positions(seed=int(_stream(seed, split).integers(2**62)), **self._options)


Source = Scenario | NetworkSet | Site


def as_source(value: Any, holdout: float | None = None) -> Source:
    """A scenario from its name, or a set from one network or a list of them. `holdout` divides a set."""
    if isinstance(value, Network | list | tuple):
        value = NetworkSet([value] if isinstance(value, Network) else value)
    source = value if isinstance(value, Source) else scenario(value)
    if holdout is None:
        return source
    if not isinstance(source, NetworkSet):
        raise TpaError(f"holdout divides your own networks, but {source.name} draws new ones for each split")
    divided = copy.copy(source)
    divided._divide(holdout)
    return divided


def chosen_split(source: Source, split: str | None, default: str = "benchmark") -> str | None:
    """The split to take from `source`, given the one that the user named, if any. None is a whole set.

    It only warns of a split that cannot be kept apart, as programs that name one have to go on working.
    """
    name = _named(split, default)
    if not isinstance(source, NetworkSet):
        return name
    if source.for_reporting and name != "benchmark":
        warnings.warn(
            f"a suite ranks policies on {source.name}: report no figure there for one that is trained or "
            "selected on it",
            stacklevel=1,
        )
    elif split is not None and not source.parts and not source.for_reporting:
        warnings.warn(
            f"{source.name} has no parts, so the split {name!r} is the whole set; "
            "to keep the splits apart, give a holdout such as 0.2",
            stacklevel=1,
        )
    return name if source.parts else None
