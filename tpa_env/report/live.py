"""The results of `tpa live`, as tables."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tpa_env.errors import TpaError, choice
from tpa_env.evaluation import statistics
from tpa_env.evaluation.description import training_remark
from tpa_env.evaluation.results import Tables
from tpa_env.evaluation.suite import Goal
from tpa_env.report import words
from tpa_env.report.notes import mixed_sources
from tpa_env.report.sheet import Sheet

REFERENCE = "keep"
_FIGURES = ["reward", "changes_per_minute", "p10_rate", "step_seconds", "p5_rate"]


class LiveTables(Tables):
    """`solves` has a row for each policy and trace, `steps` for each step, and `rates` for each UE in one."""

    @cached_property
    def goal(self) -> Goal:
        return Goal(self.settings["sweep"]["live"]["reward"], REFERENCE)

    @cached_property
    def solves(self) -> pd.DataFrame:
        rows = [
            self._key(record)
            | {"outcome": record["outcome"], "message": record.get("message")}
            | (self._figures([record]) if record["outcome"] == "ok" else {})
            for record in self._records.values()
        ]
        return pd.DataFrame(
            rows, columns=["policy", "setting", *self._rules[0], "trace", "outcome", *_FIGURES, "message"]
        )

    @cached_property
    def steps(self) -> pd.DataFrame:
        return self._tidy(
            lambda r: {
                "step": range(len(r["ues"])),
                "reward": r["rewards"],
                "ues": r["ues"],
                "changes": r["changes"],
            }
        )

    @cached_property
    def rates(self) -> pd.DataFrame:
        return self._tidy(lambda r: {"step": np.repeat(range(len(r["ues"])), r["ues"]), "rate": r["rates"]})

    def table(self, objective: str | None = None, reference: str | None = None) -> pd.DataFrame:
        """Means, ranked by `reward` within each setting. A policy that missed a trace ranks last.

        `ratio`, its 95% paired interval `low` to `high`, and `wins` compare the mean reward with that of the
        `reference`: by default `keep` if it ran, and else the leader. `changes_per_minute` is for one UE.
        """
        if objective not in (None, self.goal.objective):
            raise TpaError(
                f"live results rank by their reward, {self.goal.objective}; run tpa live --reward {objective}"
            )
        if reference is not None:
            choice("reference policy", reference, self._policies)
        if not self._records:
            raise TpaError("no trace has finished yet; run the same command again to resume")
        rows = []
        for setting, solves in self.solves.groupby("setting"):
            own = [
                self._row(str(name), int(str(setting)), part)
                for name, part in solves.groupby("policy", sort=False)
            ]
            ranked = sorted(own, key=lambda row: (-row["scored"], -np.nan_to_num(row["reward"])))
            usable = [row["policy"] for row in ranked if row["scored"]]
            against = reference or (REFERENCE if REFERENCE in usable else ranked[0]["policy"])
            rewards = solves.pivot(index="trace", columns="policy", values="reward")
            rows += [row | statistics.compare(rewards, row["policy"], against) for row in ranked]
        return pd.DataFrame(rows)

    def _row(self, policy: str, setting: int, solves: pd.DataFrame) -> dict[str, Any]:
        records = self.scored(policy, setting)
        return {
            "policy": policy,
            "setting": setting,
            **self._rules[setting],
            **(self._figures(records) if records else dict.fromkeys(_FIGURES, np.nan)),
            "scored": len(records),
            "failed": len(solves) - len(records),
            "trained_on": len(self.settings["sweep"]["trained_on"].get(policy, {}).get("networks", ())),
            "message": next(iter(solves["message"].dropna()), ""),
            "physics": self.settings["physics"],
        }

    def _figures(self, records: list[dict[str, Any]]) -> dict[str, float]:
        rewards, ues, changes, rates = (
            np.concatenate([record[key] for record in records])
            for key in ("rewards", "ues", "changes", "rates")
        )
        minutes = ues.sum() * self.settings["sweep"]["live"]["step_s"] / 60
        return {
            "reward": float(rewards.mean()),
            "changes_per_minute": float(changes.sum() / minutes) if minutes else np.nan,
            **statistics.percentiles(rates),
            "step_seconds": float(np.median([each["cpu_seconds"] / len(each["ues"]) for each in records])),
        }

    def _key(self, record: dict[str, Any]) -> dict[str, Any]:
        setting = record["setting"]
        return {
            "policy": record["policy"],
            "setting": setting,
            **self._rules[setting],
            "trace": record["network"],
        }

    def _tidy(self, columns: Any) -> pd.DataFrame:
        parts = [
            pd.DataFrame(
                {key: self._key(r)[key] for key in ("policy", "setting", "price", "trace")} | columns(r)
            )
            for r in self._records.values()
            if r["outcome"] == "ok"
        ]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def setup(settings: dict[str, Any], rules: str = "") -> str:
    """The traces and the physics in words."""
    live = settings["sweep"]["live"]
    traces = words.counted(settings["sweep"]["networks"], "trace")
    parts = [f"{settings['name']}, {traces} of {words.counted(live['horizon'], 'step')}", rules]
    parts += [f"{live['association']} links", settings["physics"]]
    return "; ".join(filter(None, parts))


def sheets(results: Tables, table: pd.DataFrame) -> list[Sheet]:
    """One for each setting of the rules and the price."""
    sweep = results.settings["sweep"]
    header = ["Policy", "Mean reward", "Ratio (95%)", "Wins", "Changes", "10th pct", "95%-likely", "CPU time"]
    found = []
    for setting, ranked in table.groupby("setting"):
        rows = ranked.to_dict("records")
        title = setup(results.settings, words.setting_words(sweep["rules"], int(str(setting))))
        cells = [_cells(row, sweep["networks"]) for row in rows]
        found.append(Sheet(title, header, cells, _notes(sweep, rows)))
    return found


def _notes(sweep: dict[str, Any], rows: list[dict[Any, Any]]) -> list[str]:
    count = sweep["networks"]
    notes = [
        f"The reward is {sweep['live']['reward']} after the price. "
        f"Ratio and wins are against {rows[0]['reference']}, on the same traces.",
        "Changes of pilot are per UE and minute, rates are in bit/s/Hz, and time is a policy's per step.",
        *mixed_sources(sweep["scored_by"], [row["policy"] for row in rows]),
    ]
    for row in rows:
        name = row["policy"]
        if row["failed"]:
            notes.append(f"{name}: failed on {row['failed']} of {count} traces: {row['message']}")
        if waiting := count - row["scored"] - row["failed"]:
            notes.append(f"{name}: has not run yet on {waiting} of {count} traces")
        if name in sweep["trained_on"]:
            notes.append(f"{name}: {training_remark(sweep['trained_on'][name], count, 'traces')}")
    return notes


def _cells(row: dict[Any, Any], traces: int) -> list[str]:
    name = words.with_marks(row["policy"], words.marks(row))
    if not row["scored"]:
        return [name, *["-"] * 7]
    ratio = words.interval(row["ratio"], row["low"], row["high"])
    ratio += words.shortfall(row["compared"], traces, "traces")
    is_reference = row["policy"] == row["reference"]
    return [
        name,
        f"{row['reward']:.3f}",
        "1" if is_reference else ratio,
        "-" if is_reference else words.figure_or_dash(row["wins"], ".0%"),
        *(words.figure_or_dash(row[key], ".2f") for key in ("changes_per_minute", "p10_rate", "p5_rate")),
        words.duration(row["step_seconds"]),
    ]
