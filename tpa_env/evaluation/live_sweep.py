"""What `tpa live` runs: policies x rules and prices x traces."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

from tpa_env import limits
from tpa_env.envs.keywords import read_physics
from tpa_env.envs.live.options import LIVE_KEYS, PRICE, LiveOptions, read_options
from tpa_env.errors import TpaError, whole
from tpa_env.evaluation import store
from tpa_env.evaluation.live_trial import LiveTrace
from tpa_env.evaluation.sweep import DEFAULT_NETWORKS, ORIGIN_KEYS, Sweep, among, named_policies, rules_grid
from tpa_env.files.origin import Origin
from tpa_env.network.digest import TrainedOn, network_digest
from tpa_env.network.network import Network
from tpa_env.policies import digests
from tpa_env.policies.live import check_name
from tpa_env.policies.pinned import pin
from tpa_env.policies.spec import parse_spec
from tpa_env.scenarios import NetworkSet, chosen_split

DEFAULT_POLICIES = ("keep", "hysteresis", "resolve(policy=scalable)")
_MOST_RATES = 10**8  # in one sweep's records


@dataclass(frozen=True, kw_only=True)
class LiveSweep(Sweep):
    """Its `numbers` are those of traces, and each of its `settings` has a price."""

    prices: tuple[float, ...]
    options: dict[str, Any] = field(default_factory=dict)
    """The environment's others, as they were given."""
    checked: LiveOptions

    @classmethod
    def from_table(cls, table: dict[str, Any]) -> "LiveSweep":
        """A checked sweep, from the flags."""
        origin = Origin(**among(table, ORIGIN_KEYS))
        source, physics, split = origin.load(), read_physics(table), table.get("split")
        part = chosen_split(source, split)
        options = {key: value for key, value in among(table, LIVE_KEYS).items() if key != "price"}
        grid = list(dict.fromkeys(product(rules_grid(source.rules, table), table.get("price", [PRICE]))))
        shared = options | {"scenario": source, "split": part, "physics": physics}
        each = [read_options(shared | {"rules": rules, "price": price}) for rules, price in grid]
        traces, first = each[0].traces, whole("seed", table.get("seed", 0), 0, 2**62 - limits.NETWORKS)
        default = DEFAULT_NETWORKS if traces.count is None else max(traces.count - first, 1)
        count = whole("traces", table.get("traces", default), 1, limits.NETWORKS)
        if traces.count is not None and first + count > traces.count:
            raise TpaError(
                f"{source.name} holds {traces.count} x {traces.horizon} steps, too few for {count} traces "
                f"from number {first}; a shorter --horizon gives more"
            )
        named = named_policies(table.get("policies", DEFAULT_POLICIES))
        rates = count * len(grid) * len(named) * traces.horizon * traces.shape[0]
        whole("the number of rates to keep", rates, 1, _MOST_RATES)
        for spec in named.values():
            check_name(parse_spec(spec)[0])
        pinned, trained_on = {name: pin(spec) for name, spec in named.items()}, {}
        for name, policy in pinned.items():
            with policy.running():
                trained_on[name] = TrainedOn.by(policy.build_live())
        if isinstance(source, NetworkSet) and part is not None:
            source = source.part(part)
        numbers, settings = range(first, first + count), tuple(rules for rules, _ in grid)
        return cls(
            *(named, pinned, source, numbers, settings, physics, split or "benchmark", trained_on, origin),
            prices=tuple(checked.price for checked in each),
            options=options,
            checked=each[0],
        )

    def network(self, number: int) -> Network:
        """The one that a trace starts from."""
        return super().network(
            number * self.checked.traces.horizon if isinstance(self.source, NetworkSet) else number
        )

    def arena(self, number: int) -> LiveTrace:
        options = self.options | {"scenario": self.source, "physics": self.physics}
        if isinstance(self.source, NetworkSet):
            options["scenario"] = NetworkSet(self.source.networks, self.source.name)  # which warned already
        else:
            options["split"] = self.split
        settings = [
            {"rules": rules, "price": price} for rules, price in zip(self.settings, self.prices, strict=True)
        ]
        return LiveTrace(options, settings, number)

    @cached_property
    def _network_digest(self) -> str:
        assert isinstance(self.source, NetworkSet)
        return digests.digest_of(*map(network_digest, self.source))

    def conditions(self) -> dict[str, Any]:
        checked, conditions = self.checked, super().conditions()
        movement = asdict(checked.movement)
        live = {"horizon": checked.traces.horizon}
        live |= among(movement, ["step_s"]) if isinstance(self.source, NetworkSet) else movement
        words = {"association": checked.association, "reward": self.options.get("reward", "fair_rate")}
        rules = [own | {"price": price} for own, price in zip(conditions["rules"], self.prices, strict=True)]
        return {"live": live | words} | conditions | {"rules": rules}

    @cached_property
    def description(self) -> dict[str, Any]:
        return super().description | {
            "format": store.LIVE_FORMAT,
            "version": store.LIVE_VERSION,
            "ue_labels": {},
        }
