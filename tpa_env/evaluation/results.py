"""A benchmark's results, as tables."""

from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tpa_env.errors import TpaError, choice
from tpa_env.evaluation import statistics, store
from tpa_env.evaluation.sweep import RULE_KEYS, Cell
from tpa_env.files.text import blaming
from tpa_env.physics.options import OBJECTIVES

_MEANS = ["fair_rate", "sum_rate", "min_rate", "weight", "unserved", "pilots_used", "links", "refused_share"]
_MEASURED = [*_MEANS, "p10_rate", "seconds", "gap", "coded", "hit_limit"]


class Results:
    """`table()` ranks the policies, `solves` has a row for each plan, and `rates` one for each UE."""

    def __init__(self, settings: dict[str, Any], records: list[dict[str, Any]]) -> None:
        self.settings = settings
        self._policies: list[str] = settings["sweep"]["policies"]
        self._rules: list[dict[str, Any]] = settings["sweep"]["rules"]
        # A retried solve's last record counts. The order in which workers finished does not.
        latest = {Cell(*(record[key] for key in Cell._fields)): record for record in records}
        order = sorted(
            latest, key=lambda cell: (cell.setting, self._policies.index(cell.policy), cell.network)
        )
        self._records = {cell: latest[cell] for cell in order}

    def finished(self) -> set[Cell]:
        return {cell for cell, record in self._records.items() if record["outcome"] != "failed"}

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
        """`outcome` is ok, illegal (it broke a rule) or failed, and then `message` says why."""
        rows = [
            self._rules[cell.setting]
            | record
            | (statistics.summary(record["rates"]) if "rates" in record else {})
            for cell, record in self._records.items()
        ]
        columns = ["policy", "setting", *RULE_KEYS, "network", "outcome", *_MEASURED, "message"]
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
        `reference` policy: by default `scalable` if it ran, and else the leader.
        """
        choice("objective", objective, OBJECTIVES)
        if reference is not None:
            choice("reference policy", reference, self._policies)
        if not self._records:
            raise TpaError("no solve has finished yet; run the same benchmark command again to resume")
        rows = []
        for setting, solves in self.solves.groupby("setting"):
            ranked = [
                self._row(str(name), int(str(setting)), own)
                for name, own in solves.groupby("policy", sort=False)
            ]
            ranked.sort(key=lambda row: (-row["scored"], -np.nan_to_num(row[objective])))
            usable = [row["policy"] for row in ranked if row["scored"]] or [ranked[0]["policy"]]
            against = reference or ("scalable" if "scalable" in usable else usable[0])
            scores = solves.pivot(index="network", columns="policy", values=objective)
            for row in ranked:
                mine, theirs = scores.reindex(columns=[row["policy"], against]).dropna().to_numpy(float).T
                ratio = dict(
                    zip(("ratio", "low", "high"), statistics.paired_ratio(mine, theirs), strict=True)
                )
                wins = statistics.win_rate(mine, theirs) if len(mine) else np.nan
                rows.append(row | {"reference": against, **ratio, "wins": wins})
        return pd.DataFrame(rows)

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
        }

    def report(
        self,
        folder: str | PathLike[str],
        objective: str = "fair_rate",
        reference: str | None = None,
        overwrite: bool = False,
    ) -> Path:
        """Write the HTML page, the figures and the tables into `folder`, and return the page's path."""
        from tpa_env.report.page import write_report  # Matplotlib is slow to import

        return write_report(self, Path(folder), objective, reference, overwrite)


def load_results(folder: str | PathLike[str]) -> Results:
    """The results that a benchmark saved, finished or not."""
    settings, records = store.read(Path(folder))
    with blaming(Path(folder), "results"):
        results = Results(settings, records)
        results.solves  # noqa: B018 - a damaged record shows now, with the folder's name
        return results
