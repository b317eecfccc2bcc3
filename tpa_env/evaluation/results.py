"""A benchmark's results, ranked."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tpa_env.errors import TpaError, choice
from tpa_env.evaluation import statistics
from tpa_env.evaluation.credit import BEST_PUBLISHED, PUBLISHED
from tpa_env.evaluation.field import Field
from tpa_env.evaluation.loopholes import escapes_kappa
from tpa_env.evaluation.outcomes import MEANS, OWN_SCORE, Outcomes, Record
from tpa_env.evaluation.suite import Goal, goal
from tpa_env.evaluation.sweep import REFERENCE
from tpa_env.physics.settings import OBJECTIVES, RATE_OBJECTIVES

Row = dict[str, Any]

# A record must beat the best known score by more than rounding can explain. Between two processors, rounding
# steers `agent` to other plans, whose rates differ by up to 0.47%. Links are counted exactly.
RATE_MARGIN = 0.005
LINK_MARGIN = 1e-6


class Yardstick(NamedTuple):
    """The objective of a `policy`'s links if no two UEs shared a pilot, and its `ratio` to the real one."""

    policy: str
    value: float
    ratio: statistics.Interval


class Tables(Outcomes):
    """`table()` ranks the policies. On a suite's track, it ranks them among the track's stored rows."""

    def __init__(self, settings: dict[str, Any], records: list[Record]) -> None:
        super().__init__(settings, records)
        self._rankings: dict[tuple[int, str], list[Row]] = {}

    @cached_property
    def goal(self) -> Goal:
        """The default objective and reference: those that the benchmark named, or else its track's."""
        usual = goal(self.settings.get("track"))
        return usual._replace(objective=self.settings.get("objective") or usual.objective)

    @cached_property
    def _field(self) -> Field:
        return Field(self.settings, self._records)

    @cached_property
    def _all_solves(self) -> pd.DataFrame:
        return self._solves_of(self._field.records) if self._field.has_rows else self.solves

    def scored(self, policy: str, setting: int) -> list[Record]:
        """The records of one policy's legal plans under one setting."""
        return self._scored.get((policy, setting), [])

    @cached_property
    def _scored(self) -> dict[tuple[str, int], list[Record]]:
        groups: dict[tuple[str, int], list[Record]] = {}
        for cell, record in self._field.records.items():
            if record["outcome"] == "ok":
                groups.setdefault((cell.policy, cell.setting), []).append(record)
        return groups

    def table(self, objective: str | None = None, reference: str | None = None) -> pd.DataFrame:
        """Means over the networks, ranked within each setting. A policy that missed a network ranks last.

        `score` is the mean of `objective`, with its 95% interval `score_low` to `score_high`. The default
        objective is the one that the benchmark named, or else `fair_rate`. `p5_rate` is the 95%-likely rate.

        `ratio`, its 95% paired interval `low` to `high`, and `wins` compare the score with that of the
        `reference` policy: by default a track's own, else `scalable` if it ran, and else the leader.
        `best-published` stands for the leader among the published methods, without options of ours. They use
        the networks on which both policies have a plan, and `compared` counts those.

        `trained_on` counts the networks that a policy is known to have been trained or validated on. `aim`
        is what it aims at, and `off_aim` says that this is not the objective. A policy is `apart`, and comes
        after all that have a rank, if its plans are coded and so escape the rules that limit the objective.

        On a suite's track, `entered` marks the rows of its leaderboard, and `stored` those of them that did
        not run here. `below_best` is the share by which a policy falls short of the best known scores, and
        `records` counts the networks on which it beats them. A policy sets none if it `overdraws`: if its
        weighted pilots give some UE more than its share of links or of pilot energy.
        """
        objective = self._objective(objective)
        if reference is not None:
            choice("reference policy", reference, [*self._field.entries, BEST_PUBLISHED])
        if self._policies and not self._records:
            raise TpaError("no solve has finished yet; run the same benchmark command again to resume")
        rows = []
        for index, solves in self._all_solves.groupby("setting"):
            setting = int(str(index))
            against = self._reference(setting, objective, reference)
            scores = solves.pivot(index="network", columns="policy", values=self._column(objective))
            for row in self._ranked(setting, objective):
                compared = statistics.compare(scores, row["policy"], against)
                rows.append(row | compared | self._against_best(row, objective))
        return pd.DataFrame(rows)

    def _objective(self, name: str | None) -> str:
        own = self.settings["sweep"].get("own_objective")
        known = [*OBJECTIVES, own] if own else OBJECTIVES
        return choice("objective", self.goal.objective if name is None else name, known)

    @staticmethod
    def _column(objective: str) -> str:
        return objective if objective in OBJECTIVES else OWN_SCORE

    def _reference(self, setting: int, objective: str, asked: str | None) -> str:
        if asked in self._field.entries:
            return str(asked)
        if asked is not None:
            best = self.best_published(setting, objective)
            if best is None:
                raise TpaError(f"the reference {BEST_PUBLISHED} needs a published method among the results")
            return best
        ranked = self._ranked(setting, objective)
        usable = [row["policy"] for row in ranked if row["scored"] and not row["apart"]]
        usual = self._field.name_of(self.goal.reference)
        if usual in usable:
            return usual
        return usable[0] if usable else ranked[0]["policy"]

    def best_published(
        self, setting: int = 0, objective: str | None = None, pilots_alone: bool = False
    ) -> str | None:
        """The leader among the published methods, without options of ours, under one setting.

        On a track with stored rows it is the leader of those, over all the track's networks. `pilots_alone`
        leaves out the policies that have other links than those of the rule `strongest`.
        """
        objective = self._objective(objective)
        rows = [row for row in self._ranked(setting, objective) if row["scored"] and not row["apart"]]
        rows = [row for row in rows if row["credit"] == PUBLISHED]
        names = [row["policy"] for row in rows if row["strongest_links"] or not pilots_alone]
        if not self._field.has_rows:
            return next(iter(names), None)
        stored = {name: self._field.entries[name].row for name in names}
        means = {name: row.mean(objective) for name, row in stored.items() if row is not None}
        return max(means, key=means.__getitem__, default=None)

    def best_known_over(self, policy: str, objective: str) -> statistics.Interval | None:
        """The ratio of the track's best known scores to a policy's, if it has any for this objective."""
        if not self._knows_best(objective):
            return None
        scores, best = self._beside_best(policy, objective)
        return statistics.paired_ratio(best, scores)

    def _knows_best(self, objective: str) -> bool:
        return self.goal.best_known is not None and objective == self.goal.objective

    def _beside_best(self, policy: str, objective: str) -> tuple[np.ndarray, np.ndarray]:
        """A policy's scores, and the best known ones on the same networks."""
        own = self._all_solves[self._all_solves["policy"] == policy]
        both = own.assign(best=own["network"].map(self.goal.best_known))[[objective, "best"]].dropna()
        return both[objective].to_numpy(float), both["best"].to_numpy(float)

    def _against_best(self, row: Row, objective: str) -> Row:
        if not self._knows_best(objective):
            return {}
        if row["apart"]:
            return {"below_best": np.nan, "records": 0}
        scores, best = self._beside_best(row["policy"], objective)
        margin = RATE_MARGIN if objective in RATE_OBJECTIVES else LINK_MARGIN
        # The best known plans include the leaderboard's, so only rounding lets one of its policies beat them.
        can_set = not row["entered"] and not row["overdraws"]
        records = np.count_nonzero(scores > (1 + margin) * best) if can_set else 0
        return {"below_best": 1 - statistics.paired_ratio(scores, best).value, "records": int(records)}

    def _ranked(self, setting: int, objective: str) -> list[Row]:
        if (setting, objective) in self._rankings:
            return self._rankings[setting, objective]
        solves = self._all_solves[self._all_solves["setting"] == setting]
        unscored = (solves["outcome"] == "ok") & solves[self._column(objective)].isna()
        if unscored.any():
            raise TpaError(
                f"{objective} is missing for {', '.join(solves['policy'][unscored].unique())}: an earlier "
                "release did not store it; run them again, or rank by another objective"
            )
        rows = []
        for name, own in solves.groupby("policy", sort=False):
            row = self._row(str(name), setting, own)
            rows.append(row | self._standing(row, own, objective))
        rows.sort(key=lambda row: (row["apart"], -row["scored"], -np.nan_to_num(row["score"])))
        self._rankings[setting, objective] = rows
        return rows

    def _row(self, policy: str, setting: int, solves: pd.DataFrame) -> Row:
        """What a policy's row says under any objective."""
        rates = [record["rates"] for record in self.scored(policy, setting)]
        counts = solves["outcome"].value_counts()
        entry = self._field.entries[policy]
        return {
            "policy": policy,
            "setting": setting,
            **self._setting(setting),
            **solves[MEANS].astype(float).mean().to_dict(),
            **statistics.percentiles(np.concatenate(rates) if rates else []),
            "seconds": _median(solves["seconds"]),
            "coded": bool(solves["coded"].eq(True).any()),
            "hit_limit": int(solves["hit_limit"].eq(True).sum()),
            "gap": solves["gap"].max(),
            "scored": int(counts.get("ok", 0)),
            "illegal": int(counts.get("illegal", 0)),
            "failed": int(counts.get("failed", 0)),
            "message": next(iter(solves["message"].dropna()), ""),
            "cpu_seconds": _median(solves["cpu_seconds"]),
            "physics": self.settings["setups"][setting]["physics"],
            "credit": entry.credit,
            "strongest_links": bool(solves["strongest_links"].eq(True).all()),
            "trained_on": int(solves["trained_on"].sum()),
            "overdraws": bool(self.settings.get("track") and solves["overdraws"].eq(True).any()),
            "spec": entry.spec or "",
            "aim": entry.aim or "",
            "entered": entry.row is not None,
            "stored": entry.stored,
        }

    def _standing(self, row: Row, solves: pd.DataFrame, objective: str) -> Row:
        """What a policy's row says under one objective."""
        score = statistics.mean_interval(solves[self._column(objective)].dropna())
        return {
            "score": score.value,
            "score_low": score.low,
            "score_high": score.high,
            "off_aim": row["aim"] not in ("", objective),
            "apart": escapes_kappa(row["coded"], objective, row["kappa"]),
        }

    def yardstick(self, setting: int, objective: str = "fair_rate") -> Yardstick | None:
        """What one policy's links would give without pilot contamination. Results of version 1 have none."""
        if objective not in RATE_OBJECTIVES:
            return None
        usual = self._field.name_of(REFERENCE)
        for policy in sorted(self._field.entries, key=lambda name: name != usual):
            records = [record for record in self.scored(policy, setting) if "uncontaminated" in record]
            if records:
                clean = [statistics.summary(record["uncontaminated"])[objective] for record in records]
                real = [(statistics.summary(record["rates"]) | record)[objective] for record in records]
                return Yardstick(policy, float(np.mean(clean)), statistics.paired_ratio(clean, real))
        return None


def _median(values: pd.Series) -> float:
    known = values.dropna()
    return float(np.median(known)) if len(known) else np.nan
