"""What a sweep varies: parameters of the scenario, fields of the physics, and rules."""

from collections.abc import Iterable, Sequence
from typing import Any

from tpa_env.report import words
from tpa_env.tasks.titles import in_words


class Variables:
    """A setting is its index among the sweep's."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings = settings
        self._rules: list[dict[str, Any]] = settings["sweep"]["rules"]
        varied = settings["sweep"].get("varied") or [{}] * len(self._rules)
        self._values = [rules | own for rules, own in zip(self._rules, varied, strict=True)]
        self.every_setting = range(len(self._rules))
        self._conditions = list(varied[0])
        # A rule that only follows a parameter, as the density follows `scale`, is no variable of its own.
        groups = self._grouped(self._conditions)
        rules = [name for name in self._rules[0] if any(self._varies(name, group) for group in groups)]
        self.names = list(dict.fromkeys([*self._conditions, *rules]))

    def value(self, name: str, setting: int) -> Any:
        return self._values[setting][name]

    def text(self, name: str, setting: int) -> str:
        """The value in words."""
        return in_words({name: self.value(name, setting)}).removeprefix(f"{name} ")

    def in_words(self, names: Iterable[str], setting: int) -> str:
        return ", ".join(
            f"{self.text(name, setting)} pilots"
            if name == "max_pilots"
            else f"{name} {self.text(name, setting)}"
            for name in names
        )

    def comparable(self, setting: int) -> list[int]:
        """The settings that have this one's networks and physics, and so differ only in their rules."""
        return next(group for group in self._grouped(self._conditions) if setting in group)

    def followers(self, name: str) -> list[str]:
        """All else that varies, but has one value for each value of `name`."""
        groups = self._grouped([name])
        varying = [other for other in self._values[0] if self._varies(other, self.every_setting)]
        return [
            other for other in varying if other != name and not any(self._varies(other, g) for g in groups)
        ]

    def panels(self, name: str) -> dict[str, list[int]]:
        """The settings along `name`, for each combination of the other variables, which is the key."""
        along = [name, *self.followers(name)]
        others = [other for other in self.names if other not in along]
        return {self.in_words(others, group[0]): group for group in self._grouped(others)}

    def shared_setup(self, group: Sequence[int]) -> str:
        """For a figure of several settings: the networks, the rules that they share, and the physics."""
        first = group[0]
        if len(group) == 1:
            return words.setup(self._settings, first)
        setups = [self._settings["setups"][setting] for setting in group]
        same_networks = len({setup["name"] for setup in setups}) == 1
        name = setups[0]["name"] if same_networks else self._settings["name"]
        shared = {rule: value for rule, value in self._rules[first].items() if not self._varies(rule, group)}
        parts = [
            f"{name}, {words.counted(self._settings['sweep']['networks'], 'network')}",
            words.setting_words([shared], 0),
            " or ".join(dict.fromkeys(setup["physics"] for setup in setups)),
        ]
        if "realizations" in self._conditions and not self._varies("realizations", group):
            parts.append(words.counted(self.value("realizations", first), "draw"))
        return "; ".join(filter(None, parts))

    def _varies(self, name: str, group: Iterable[int]) -> bool:
        return len({self.text(name, setting) for setting in group}) > 1

    def _grouped(self, names: list[str]) -> list[list[int]]:
        """The settings, in groups that agree in all of `names`."""
        groups: dict[str, list[int]] = {}
        for setting in self.every_setting:
            groups.setdefault(self.in_words(names, setting), []).append(setting)
        return list(groups.values())
