"""What a sweep recorded, as tidy tables."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from tpa_env.errors import TpaError, choice
from tpa_env.evaluation import statistics
from tpa_env.evaluation.sweep import Cell
from tpa_env.files.plans.stored import from_record
from tpa_env.physics.settings import OBJECTIVES
from tpa_env.plan.assignment import Assignment
from tpa_env.tasks.settings import RULE_KEYS

Record = dict[str, Any]
OWN_SCORE = "own_score"
MEANS = [*OBJECTIVES, "unserved", "pilots_used", "links", "refused_share"]
_MEASURED = [*MEANS, "p10_rate", "seconds", "gap", "coded", "hit_limit"]
_FURTHER = ["message", "cpu_seconds", "trained_on", "strongest_links", "p5_rate", "overdraws"]


class Outcomes:
    """`solves` has a row for each plan, and `rates` one for each UE."""

    def __init__(self, settings: dict[str, Any], records: list[Record]) -> None:
        self.settings = settings
        sweep = settings["sweep"]
        self._policies: list[str] = sweep["policies"]
        self._rules: list[dict[str, Any]] = sweep["rules"]
        self._varied: list[dict[str, Any]] = sweep.get("varied") or [{}] * len(self._rules)
        # A retried solve's last record counts. The order in which workers finished does not.
        latest = {Cell.of(record): record for record in records}
        order = sorted(
            latest, key=lambda cell: (cell.setting, self._policies.index(cell.policy), cell.network)
        )
        self._records = {cell: latest[cell] for cell in order}

    @cached_property
    def solves(self) -> pd.DataFrame:
        """A table with one row for each plan.

        `outcome` is ok, illegal (it broke a rule) or failed, and then `message` says why.
        `trained_on` is true where the policy is known to have been trained or validated on the network, and
        `strongest_links` where the links are those that the rule `strongest` gives the plan's pilots.
        `own_score` is there if the objective was a function of yours.
        """
        return self._solves_of(self._records)

    def _solves_of(self, records: Mapping[Cell, Record]) -> pd.DataFrame:
        met = self.settings["sweep"].get("trained_on", {})
        trained = {(policy, number) for policy in met for number in met[policy]["networks"]}
        rows = []
        for cell, record in records.items():
            row = self._setting(cell.setting) | {"trained_on": (cell.policy, cell.network) in trained}
            if "rates" in record and "fair_rate" not in record:  # a stored row has its own summary
                row |= statistics.summary(record["rates"])
            rows.append(row | record)
        columns = ["policy", "setting", *RULE_KEYS, "network", "outcome", *_MEASURED, *_FURTHER]
        columns += self._varied[0]
        if self.settings["sweep"].get("own_objective"):
            columns.append(OWN_SCORE)
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def rates(self) -> pd.DataFrame:
        """A table of rates, with one row for each policy, setting, network and UE."""
        keys = [*RULE_KEYS, *self._varied[0]]
        rows = []
        for cell, record in self._records.items():
            setting = self._setting(cell.setting)
            where = cell.policy, cell.setting, *(setting[key] for key in keys), cell.network
            labels = self.settings["ue_labels"].get(str(cell.network))
            for k, rate in enumerate(record.get("rates", ())):
                rows.append((*where, k, labels[k] if labels else "", rate))
        return pd.DataFrame(rows, columns=["policy", "setting", *keys, "network", "ue", "label", "rate"])

    def plan(self, policy: str, network: int, setting: int = 0) -> Assignment:
        """A policy's plan for one network. The benchmark must have run with `keep_plans`."""
        record = self._records.get(Cell(network, setting, choice("policy", policy, self._policies)), {})
        if record.get("outcome") != "ok":
            raise TpaError(f"{policy} has no legal plan for network {network} under setting {setting}")
        if "plan" not in record:
            raise TpaError(
                f"the plans of {policy} were not kept; run it with keep_plans=True, or --keep-plans"
            )
        return from_record(record["plan"])

    def _setting(self, index: int) -> dict[str, Any]:
        """Its rules, and its value of all else that the sweep varies."""
        return self._rules[index] | self._varied[index]
