"""What `tpa live` runs: policies x rules and prices x traces."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

from tpa_env import limits
from tpa_env.envs.keywords import read_physics
from tpa_env.envs.live.options import LIVE_KEYS, PRICE, LiveOptions, read_options
from tpa_env.errors import TpaError, whole
from tpa_env.evaluation import description, store
from tpa_env.evaluation.live_trial import LiveTrace
from tpa_env.evaluation.sweep import DEFAULT_NETWORKS, Entrant, Sweep, named_policies, split_part
from tpa_env.files.origin import Origin
from tpa_env.network.digest import TrainedOn
from tpa_env.network.network import Network
from tpa_env.policies.live import check_name
from tpa_env.policies.pinned import pin
from tpa_env.policies.spec import parse_spec
from tpa_env.scenarios import NetworkSet, Source, chosen_split
from tpa_env.tasks.settings import ORIGIN_KEYS, Setting, among, rules_grid
from tpa_env.tasks.task import DEFAULT_OBJECTIVE, ImpliedTask

DEFAULT_POLICIES = ("keep", "hysteresis", "resolve(policy=scalable)")
_MOST_RATES = 10**8  # in one sweep's records


@dataclass(frozen=True, kw_only=True)
class LiveSweep(Sweep):
    """Its `numbers` are those of traces, and each of its `settings` has a price."""

    prices: tuple[float, ...]
    options: dict[str, Any] = field(default_factory=dict)
    """The environment's others, as they were given."""
    checked: LiveOptions
    unit = "traces"

    @classmethod
    def from_table(cls, table: dict[str, Any]) -> "LiveSweep":
        """A checked sweep, from the flags."""
        origin = Origin(**among(table, ORIGIN_KEYS))
        source = origin.load()
        physics = read_physics(table)
        split = table.get("split")
        options = {key: value for key, value in among(table, LIVE_KEYS).items() if key != "price"}
        shared = options | {"scenario": source, "split": chosen_split(source, split), "physics": physics}
        grid = list(dict.fromkeys(product(rules_grid(source.rules, table), table.get("price", [PRICE]))))
        each = [read_options(shared | {"rules": rules, "price": price}) for rules, price in grid]
        traces = each[0].traces
        numbers = _trace_numbers(table, source, traces)
        named = named_policies(table.get("policies", DEFAULT_POLICIES))
        slots, _ = traces.shape
        rates = len(numbers) * len(grid) * len(named) * traces.horizon * slots
        whole("the number of rates to keep", rates, 1, _MOST_RATES)
        for spec in named.values():
            check_name(parse_spec(spec)[0])
        tasks = [ImpliedTask(source, rules=rules, physics=physics, origin=origin) for rules, _ in grid]
        return cls(
            policies={name: _entrant(spec) for name, spec in named.items()},
            settings=tuple(Setting(task, {}) for task in tasks),
            sources=(split_part(source, split),) * len(tasks),
            numbers=numbers,
            split=split or "benchmark",
            prices=tuple(checked.price for checked in each),
            options=options,
            checked=each[0],
        )

    def network(self, number: int, setting: int = 0) -> Network:
        """The one that a trace starts from."""
        return next(self.networks_of(number))

    def networks_of(self, number: int) -> Iterator[Network]:
        """Each step of a recorded trace. A scenario's trace moves away from the one network that it draws."""
        steps = self.checked.traces.horizon if isinstance(self.source, NetworkSet) else 1
        return map(super().network, range(number * steps, (number + 1) * steps))

    def arena(self, number: int, setting: int) -> LiveTrace:
        options = self.options | {"scenario": self.source, "physics": self.physics}
        if isinstance(self.source, NetworkSet):
            options["scenario"] = NetworkSet(self.source.networks, self.source.name)  # which warned already
        else:
            options["split"] = self.split
        priced = zip(self.rules, self.prices, strict=True)
        return LiveTrace(options, [{"rules": rules, "price": price} for rules, price in priced], number)

    @cached_property
    def conditions(self) -> dict[str, Any]:
        recorded = self.source if isinstance(self.source, NetworkSet) else None
        conditions = description.conditions(self, recorded)
        movement = asdict(self.checked.movement)
        live = {
            "horizon": self.checked.traces.horizon,
            **(movement if recorded is None else among(movement, ["step_s"])),
            "association": self.checked.association,
            "reward": self.options.get("reward", DEFAULT_OBJECTIVE),
        }
        rules = [own | {"price": price} for own, price in zip(conditions["rules"], self.prices, strict=True)]
        return {"live": live} | conditions | {"rules": rules}

    @cached_property
    def description(self) -> dict[str, Any]:
        live = {"format": store.LIVE_FORMAT, "version": store.LIVE_VERSION, "ue_labels": {}}
        return description.of(self) | live


def _trace_numbers(table: dict[str, Any], source: Source, traces: Any) -> range:
    first = whole("seed", table.get("seed", 0), 0, 2**62 - limits.NETWORKS)
    default = DEFAULT_NETWORKS if traces.count is None else max(traces.count - first, 1)
    count = whole("traces", table.get("traces", default), 1, limits.NETWORKS)
    if traces.count is not None and first + count > traces.count:
        raise TpaError(
            f"{source.name} holds {traces.count} x {traces.horizon} steps, too few for {count} traces "
            f"from number {first}; a shorter --horizon gives more"
        )
    return range(first, first + count)


def _entrant(spec: Any) -> Entrant:
    pinned = pin(spec)
    with pinned.running():
        return Entrant(spec, pinned, TrainedOn.by(pinned.build_live()))
