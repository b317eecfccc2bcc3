"""A benchmark's results, as tables."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tpa_env.errors import TpaError, choice
from tpa_env.evaluation import statistics
from tpa_env.evaluation.credit import BEST_PUBLISHED, PUBLISHED, credit
from tpa_env.evaluation.sweep import REFERENCE, RULE_KEYS, Cell
from tpa_env.physics.settings import OBJECTIVES, RATE_OBJECTIVES

_MEANS = [*OBJECTIVES, "unserved", "pilots_used", "links", "refused_share"]
_MEASURED = [*_MEANS, "p10_rate", "seconds", "gap", "coded", "hit_limit"]


class Yardstick(NamedTuple):
    """The objective of a `policy`'s links if no two UEs shared a pilot, and its `ratio` to the real one."""

    policy: str
    value: float
    ratio: statistics.Interval


class Tables:
    """`table()` ranks the policies, `solves` has a row for each plan, and `rates` one for each UE."""

    def __init__(self, settings: dict[str, Any], records: list[dict[str, Any]]) -> None:
        self.settings = settings
        self._policies: list[str] = settings["sweep"]["policies"]
        self._rules: list[dict[str, Any]] = settings["sweep"]["rules"]
        # A retried solve's last record counts. The order in which workers finished does not.
        latest = {Cell.of(record): record for record in records}
        order = sorted(
            latest, key=lambda cell: (cell.setting, self._policies.index(cell.policy), cell.network)
        )
        self._records = {cell: latest[cell] for cell in order}

    def scored(self, policy: str, setting: int) -> list[dict[str, Any]]:
        """The records of one policy's legal plans under one setting of the rules."""
        return self._scored.get((policy, setting), [])

    @cached_property
    def _scored(self) -> dict[tuple[str, int], list[dict[str, Any]]]:
        groups: dict[tuple[str, int], list[dict[str, Any]]] = {}
        for cell, record in self._records.items():
            if record["outcome"] == "ok":
                groups.setdefault((cell.policy, cell.setting), []).append(record)
        return groups

    @cached_property
    def solves(self) -> pd.DataFrame:
        """`outcome` is ok, illegal (it broke a rule) or failed, and then `message` says why.

        `trained_on` is true where the policy is known to have been trained or validated on the network.
        """
        met = self.settings["sweep"].get("trained_on", {})
        trained = {(policy, number) for policy in met for number in met[policy]["networks"]}
        rows = [
            self._rules[cell.setting]
            | record
            | (statistics.summary(record["rates"]) if "rates" in record else {})
            | {"trained_on": (cell.policy, cell.network) in trained}
            for cell, record in self._records.items()
        ]
        columns = [
            "policy",
            "setting",
            *RULE_KEYS,
            "network",
            "outcome",
            *_MEASURED,
            "message",
            "cpu_seconds",
            "trained_on",
        ]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def rates(self) -> pd.DataFrame:
        """Tidy: one row for each policy, setting, network and UE."""
        rows, labels = [], self.settings["ue_labels"]
        for cell, record in self._records.items():
            rules, names = (
                [self._rules[cell.setting][key] for key in RULE_KEYS],
                labels.get(str(cell.network)),
            )
            for k, rate in enumerate(record.get("rates", ())):
                rows.append(
                    (cell.policy, cell.setting, *rules, cell.network, k, names[k] if names else "", rate)
                )
        return pd.DataFrame(rows, columns=["policy", "setting", *RULE_KEYS, "network", "ue", "label", "rate"])

    def table(self, objective: str = "fair_rate", reference: str | None = None) -> pd.DataFrame:
        """Means over the networks, ranked within each setting. A policy that missed a network ranks last.

        `ratio`, its 95% paired interval `low` to `high`, and `wins` compare `objective` with the
        `reference` policy: by default `scalable` if it ran, and else the leader. `best-published` stands for
        the leader among the published methods, without options of ours. They use the networks on which both
        policies have a plan, and `compared` counts those. `trained_on` counts the networks that a policy is
        known to have been trained or validated on.
        """
        choice("objective", objective, OBJECTIVES)
        if reference is not None:
            choice("reference policy", reference, [*self._policies, BEST_PUBLISHED])
        if not self._records:
            raise TpaError("no solve has finished yet; run the same benchmark command again to resume")
        rows = []
        for setting, solves in self.solves.groupby("setting"):
            ranked = self._ranked(int(str(setting)), objective)
            usable = [row["policy"] for row in ranked if row["scored"]] or [ranked[0]["policy"]]
            against: str | None = reference or (REFERENCE if REFERENCE in usable else usable[0])
            if against not in self._policies:
                against = self.best_published(int(str(setting)), objective)
            if against is None:
                raise TpaError(f"the reference {BEST_PUBLISHED} needs a published method among the results")
            scores = solves.pivot(index="network", columns="policy", values=objective)
            trained = solves.groupby("policy")["trained_on"].sum()
            for row in ranked:
                compared = statistics.compare(scores, row["policy"], against)
                rows.append(row | compared | {"trained_on": int(trained[row["policy"]])})
        return pd.DataFrame(rows)

    def best_published(self, setting: int = 0, objective: str = "fair_rate") -> str | None:
        """The leader among the published methods, without options of ours, under one setting of the rules."""
        specs = self.settings["sweep"]["policy_specs"]
        names = (row["policy"] for row in self._ranked(setting, objective) if row["scored"])
        return next((name for name in names if credit(specs.get(name)) == PUBLISHED), None)

    def _ranked(self, setting: int, objective: str) -> list[dict[str, Any]]:
        solves = self.solves[self.solves["setting"] == setting]
        if len(lacking := solves["policy"][(solves["outcome"] == "ok") & solves[objective].isna()].unique()):
            raise TpaError(
                f"{objective} is missing for {', '.join(lacking)}: an earlier release did not store it; "
                "run them again, or rank by another objective"
            )
        rows = [self._row(str(name), setting, own) for name, own in solves.groupby("policy", sort=False)]
        return sorted(rows, key=lambda row: (-row["scored"], -np.nan_to_num(row[objective])))

    def _row(self, policy: str, setting: int, solves: pd.DataFrame) -> dict[str, Any]:
        rates = [rate for record in self.scored(policy, setting) for rate in record["rates"]]
        counts, messages = solves["outcome"].value_counts(), solves["message"].dropna()
        return {
            "policy": policy,
            "setting": setting,
            **self._rules[setting],
            **solves[_MEANS].astype(float).mean().to_dict(),
            "p10_rate": np.percentile(rates, 10) if rates else np.nan,
            "seconds": solves["seconds"].dropna().median() if rates else np.nan,
            "coded": bool(solves["coded"].eq(True).any()),
            "hit_limit": int(solves["hit_limit"].eq(True).sum()),
            "gap": solves["gap"].max(),
            "scored": int(counts.get("ok", 0)),
            "illegal": int(counts.get("illegal", 0)),
            "failed": int(counts.get("failed", 0)),
            "message": messages.iloc[0] if len(messages) else "",
            "cpu_seconds": np.median(cpu) if len(cpu := solves["cpu_seconds"].dropna()) else np.nan,
            "physics": self.settings["physics"],
        }

    def yardstick(self, setting: int, objective: str = "fair_rate") -> Yardstick | None:
        """What one policy's links would give without pilot contamination. Results of version 1 have none."""
        for policy in sorted(self._policies, key=lambda name: name != REFERENCE):
            records = [record for record in self.scored(policy, setting) if "uncontaminated" in record]
            if records and objective in RATE_OBJECTIVES:
                clean, real = (
                    [statistics.summary(record[key])[objective] for record in records]
                    for key in ("uncontaminated", "rates")
                )
                return Yardstick(policy, float(np.mean(clean)), statistics.paired_ratio(clean, real))
        return None
