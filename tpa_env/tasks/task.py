"""The problem: networks, rules, physics and objective, as one value."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from tpa_env.errors import TpaError, choice, name_of, whole
from tpa_env.files.origin import Origin
from tpa_env.network.network import Network
from tpa_env.physics.objectives import LINK_VALUES, Objective, as_objective, score
from tpa_env.physics.settings import PHYSICS_KEYS, Physics, check_pilots
from tpa_env.plan.assignment import Assignment
from tpa_env.plan.check import check
from tpa_env.plan.rules import Rules
from tpa_env.scenarios import SCENARIOS, SPLITS, Scenario, Source, as_source
from tpa_env.tasks.titles import changes_in, parameters_of, title_of

DEFAULT_OBJECTIVE = "fair_rate"
_MAY_BE_NONE = ("density", "threshold_db", "kappa", "kappa_u", "spread_deg")  # where None is a value
_OWN_DRAWS = 2**64  # above any seed that a solve gets


@dataclass(frozen=True, init=False, repr=False)
class Task:
    """A problem to solve: some networks, the rules, the physics, and the objective that ranks the plans.

    Environments, policies, benchmarks and commands all take one as `task`. `tpa_env.task` gives a suite's.

    Args:
        networks: A scenario or its name, a network, or a list or set of networks.
        rules: By default, the scenario's.
        physics: How rates are worked out. By default, `Physics()`.
        objective: What `tpa_env.score` takes: a name, or a function such as an environment's `reward`.
            The text `file.py:name` stands for a function in a file.
        holdout: The share of your own networks to keep for the split `benchmark`.
    """

    _source: Source
    rules: Rules
    physics: Physics
    objective: Objective
    origin: Origin | None = field(compare=False)
    """The settings that give its networks, unless those were passed as objects."""
    track: str | None = None
    """As in `tpa-v3/book`, if it is a suite's."""
    tells_policies: bool = True
    """Whether policies are given the objective and the rate's method."""
    own_draws = True
    """Whether its fading comes from seeds that no solve gets."""

    def __init__(
        self,
        networks: Any = "paper",
        *,
        rules: Rules | None = None,
        physics: Physics | None = None,
        objective: str | Callable[..., Any] = DEFAULT_OBJECTIVE,
        holdout: float | None = None,
    ) -> None:
        origin = networks if isinstance(networks, Origin) else None
        if isinstance(networks, str):
            origin = Origin(scenario=networks)
        source = as_source(networks if origin is None else origin.load(), holdout)
        self._set(
            _source=source,
            origin=origin,
            rules=_given("rules", Rules, rules, source.rules),
            physics=_given("physics", Physics, physics, Physics()),
            objective=as_objective(objective),
        )
        check_pilots(self.physics, self.rules.max_pilots)

    def _set(self, **values: Any) -> Self:
        """For a task that is being built. A finished one is frozen, so that a track stays what it is."""
        vars(self).update(values)
        return self

    def network(self, number: int, split: str) -> Network:
        """One network of the split `train`, `validation` or `benchmark`, which is only for reporting."""
        return self.source(split).network(whole("a network's number", number, 0), split)

    def source(self, split: str) -> Source:
        """What the networks of a split come from."""
        choice("split", split, SPLITS)
        return self._source

    @property
    def training_origin(self) -> Origin:
        """The settings that give its training networks, for a run to store."""
        if self.origin is None:
            raise TpaError(
                f"the networks of {self} are objects, which no run can store; name a file or a scenario"
            )
        return self.origin

    def score(self, net: Network, plan: Assignment) -> float:
        """Check a plan against the rules, and score it as a benchmark would."""
        check(net, self.rules, plan)
        return score(net, self.rules, plan, self.objective, physics=self.physics, seed=self.fading_seed(net))

    def fading_seed(self, net: Network, number: int | None = None) -> int:
        """The seed of the fading that scores plans on `net`, which is network `number` if that is known."""
        if self.own_draws or number is None:
            return _OWN_DRAWS + int(net.fingerprint(), 16)
        return number

    @property
    def objective_name(self) -> str:
        return self.objective if isinstance(self.objective, str) else name_of(self.objective)

    @property
    def association(self) -> str:
        """The link rule of its game in `TPA-User-v2`, unless the player chooses another."""
        counts_links = isinstance(self.objective, str) and self.objective in LINK_VALUES
        return "induced" if counts_links else "strongest"

    @property
    def title(self) -> str:
        """Its networks in words, with all that was changed in their scenario."""
        return title_of(self._source.name, self._changes())

    def _changes(self) -> dict[str, Any]:
        return changes_in(self._source, self.origin)

    def open_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the `given` options that the task leaves open. The others must agree with it."""
        fixed = self._fixed_options()
        for name, value in given.items():
            if name == "scale":
                raise TpaError(f"the task {self} fixes its networks, so it takes no parameter scale")
            if name == "parameters":
                for key in self.open_options(value):
                    raise TpaError(f"the task {self} fixes its networks, so it takes no parameter {key}")
            elif name in fixed and not self._agrees(name, value, fixed[name]):
                raise TpaError(
                    f"{name}={_shown(value)} contradicts the task {self}, which has "
                    f"{name}={_shown(fixed[name])}; leave one of them out"
                )
        return {name: value for name, value in given.items() if name not in fixed}

    def _fixed_options(self) -> dict[str, Any]:
        fixed = dict(vars(self.origin or Origin()))
        fixed |= fixed["parameters"] | parameters_of(self._source)
        fixed |= asdict(self.rules)
        fixed |= {name: getattr(self.physics, name) for name in PHYSICS_KEYS}
        return fixed | {
            "scenario": self._source,
            "rules": self.rules,
            "physics": self.physics,
            "power": self.physics.power_rule,
            "objective": self.objective,
            "reward": self.objective,
        }

    def _agrees(self, name: str, value: Any, fixed: Any) -> bool:
        if value is None and name not in _MAY_BE_NONE:  # it was not given
            return True
        if name == "scenario" and isinstance(value, str):
            return isinstance(fixed, Scenario) and value == fixed.name and value in SCENARIOS
        if name in ("objective", "reward") and isinstance(value, str):
            return as_objective(value) == fixed
        values = value if isinstance(value, list) and name != "scenario" else [value]  # flags come as lists
        return all((None if each == "none" else each) == fixed for each in values)

    def _copy(self) -> Self:
        """One to hand to a policy, so that nothing which it does to the rules or the physics lasts."""
        return copy.copy(self)._set(rules=copy.copy(self.rules), physics=copy.copy(self.physics))

    def _without_networks(self) -> Self:
        """A copy that is light enough to go to a worker with each solve, whose network goes beside it."""
        return self._copy()._set(_source=None)

    def __str__(self) -> str:
        return self.track or f"{self.objective_name} on {self.title}"

    def __repr__(self) -> str:
        return f"<Task {self}: {self.rules}; {self.physics}>"


class ImpliedTask(Task):
    """The task of a call that names none. A network's number seeds both its solves and its fading.

    Its policies are told the objective only if the call names one.
    """

    own_draws = False

    def __init__(
        self,
        networks: Any = "paper",
        *,
        rules: Rules | None = None,
        physics: Physics | None = None,
        objective: str | Callable[..., Any] | None = None,
        origin: Origin | None = None,
    ) -> None:
        named = objective is not None
        super().__init__(
            networks,
            rules=rules,
            physics=physics,
            objective=DEFAULT_OBJECTIVE if objective is None else objective,
        )
        self._set(origin=origin or self.origin, tells_policies=named)

    @property
    def association(self) -> str:
        return "strongest"


def shared_title(tasks: list[Task]) -> str:
    """The title of a sweep's tasks, with the changes that all of them have."""
    first, *others = (task._changes() for task in tasks)
    shared = {name: value for name, value in first.items() if all(each.get(name) == value for each in others)}
    return title_of(tasks[0].source("benchmark").name, shared)


def _given(name: str, kind: type, value: Any, default: Any) -> Any:
    if value is None:
        return default
    if not isinstance(value, kind):
        raise TpaError(f"{name} must be a tpa_env.{kind.__name__}, not {type(value).__name__}")
    return value


def _shown(value: Any) -> str:
    if isinstance(value, Source):
        return title_of(value.name, changes_in(value, None))
    if isinstance(value, list):
        return ",".join(map(_shown, value))
    return name_of(value) if callable(value) else str(value)
