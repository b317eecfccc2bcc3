"""A benchmark's results, as tables."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tpa_env.errors import TpaError, choice
from tpa_env.evaluation import statistics
from tpa_env.evaluation.credit import BEST_PUBLISHED, PUBLISHED, credit
from tpa_env.evaluation.suite import Goal, goal
from tpa_env.evaluation.sweep import REFERENCE, RULE_KEYS, Cell, among
from tpa_env.physics.settings import OBJECTIVES, PHYSICS_KEYS, RATE_OBJECTIVES, Physics

_MEANS = [*OBJECTIVES, "unserved", "pilots_used", "links", "refused_share"]
_MEASURED = [*_MEANS, "p10_rate", "seconds", "gap", "coded", "hit_limit"]
_ROUNDING = 1e-4  # a record must beat the best known score by this share, as machines round differently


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

    @cached_property
    def goal(self) -> Goal:
        """The default objective and reference. A suite's results take those of their track."""
        return goal(self.settings.get("track"))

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
        """A table with one row for each plan.

        `outcome` is ok, illegal (it broke a rule) or failed, and then `message` says why.
        `trained_on` is true where the policy is known to have been trained or validated on the network, and
        `strongest_links` where the links are those that the rule `strongest` gives the plan's pilots.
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
            "strongest_links",
        ]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def rates(self) -> pd.DataFrame:
        """A table of rates, with one row for each policy, setting, network and UE."""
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

    def table(self, objective: str | None = None, reference: str | None = None) -> pd.DataFrame:
        """Means over the networks, ranked within each setting. A policy that missed a network ranks last.

        `ratio`, its 95% paired interval `low` to `high`, and `wins` compare `objective` with the
        `reference` policy: by default `scalable` if it ran, and else the leader. `best-published` stands for
        the leader among the published methods, without options of ours. They use the networks on which both
        policies have a plan, and `compared` counts those. `trained_on` counts the networks that a policy is
        known to have been trained or validated on.

        `objective` is `fair_rate` by default. A suite's track may have its own objective and reference. If it
        has best known scores, `below_best` is the share by which a policy falls short of them, and `records`
        counts the networks on which it beats them.
        """
        objective = choice("objective", self.goal.objective if objective is None else objective, OBJECTIVES)
        if reference is not None:
            choice("reference policy", reference, [*self._policies, BEST_PUBLISHED])
        if not self._records:
            raise TpaError("no solve has finished yet; run the same benchmark command again to resume")
        rows = []
        for setting, solves in self.solves.groupby("setting"):
            ranked = self._ranked(int(str(setting)), objective)
            usable = [row["policy"] for row in ranked if row["scored"]] or [ranked[0]["policy"]]
            against: str | None = reference or min(usable, key=self.goal.reference.__ne__)
            if against not in self._policies:
                against = self.best_published(int(str(setting)), objective)
            if against is None:
                raise TpaError(f"the reference {BEST_PUBLISHED} needs a published method among the results")
            scores = solves.pivot(index="network", columns="policy", values=objective)
            trained = solves.groupby("policy")["trained_on"].sum()
            for row in ranked:
                compared = statistics.compare(scores, row["policy"], against)
                rows.append(row | compared | {"trained_on": int(trained[row["policy"]])})
                if (pairs := self._beside_best(row["policy"], objective)) is not None:
                    rows[-1]["below_best"] = 1 - statistics.paired_ratio(*pairs).value
                    rows[-1]["records"] = int((pairs[0] > (1 + _ROUNDING) * pairs[1]).sum())
        return pd.DataFrame(rows)

    def best_known_over(self, policy: str, objective: str) -> statistics.Interval | None:
        """The ratio of the track's best known scores to a policy's, if it has any for this objective."""
        pairs = self._beside_best(policy, objective)
        return None if pairs is None else statistics.paired_ratio(*pairs[::-1])

    def _beside_best(self, policy: str, objective: str) -> np.ndarray | None:
        """2 x n: a policy's scores, and the best known ones on the same networks."""
        if self.goal.best_known is None or objective != self.goal.objective:
            return None
        own = self.solves[self.solves["policy"] == policy]
        return (
            own.assign(best=own["network"].map(self.goal.best_known))[[objective, "best"]]
            .dropna()
            .T.to_numpy(float)
        )

    def best_published(self, setting: int = 0, objective: str | None = None) -> str | None:
        """The leader among the published methods, without options of ours, under one setting of the rules."""
        rows = self._ranked(setting, objective or self.goal.objective)
        return next((row["policy"] for row in rows if row["scored"] and row["credit"] == PUBLISHED), None)

    def _credit(self, policy: str) -> str:
        sweep = self.settings["sweep"]
        try:
            papers_physics = Physics(**among(sweep, PHYSICS_KEYS)).splits_by_rrh
        except TpaError:  # the power rule is a user's function, of which only the name is stored
            papers_physics = False
        return credit(sweep["policy_specs"].get(policy), papers_physics)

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
            "credit": self._credit(policy),
            "strongest_links": bool(solves["strongest_links"].eq(True).all()),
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
