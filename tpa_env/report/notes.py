"""What stands under a ranking, so that none of its numbers is misread."""

from typing import Any

import numpy as np

from tpa_env.evaluation.credit import OTHER
from tpa_env.evaluation.description import training_remark
from tpa_env.evaluation.results import Tables
from tpa_env.physics.settings import RATE_OBJECTIVES
from tpa_env.policies.spec import parse_spec
from tpa_env.report.sheet import CODED_MARK, OFF_AIM_MARK
from tpa_env.report.words import in_sentence, interval, shortfall
from tpa_env.tasks.task import DEFAULT_OBJECTIVE

Row = dict[Any, Any]

CODED = f"{CODED_MARK} Coded pilots: RRHs decode over several pilots."
ESCAPES_KAPPA = (
    "Coded plans are not ranked by coverage or weight, and set no record. Kappa and the induced rule do not "
    "apply to them, so even random pilots keep nearly every link."
)
OVERDRAWS = (
    "A policy that overdraws sets no record. Its pilots' weights give some UE more than kappa_u links, "
    "or more pilot energy than the others, through a gap in the frozen rules."
)
# For a built-in method that leaves UEs unserved: why it does, and the options that prevent it.
_REMEDIES = {
    "smwim": ("the paper advises a sparser topology when pilots are few", "density=auto"),
    "greedy": ("its rounds run out of pilots on a dense topology", "leftover=quietest"),
}
_UNSERVED = 0.5  # UEs in a mean network, from which on the remedy is named


def notes(results: Tables, rows: list[Row], objective: str) -> list[str]:
    """For the rows of one setting."""
    sweep = results.settings["sweep"]
    reference = rows[0]["reference"]
    found = [f"Rates are in bit/s/Hz. Ratio and wins are against {reference}, on the same networks."]
    if "below_best" in rows[0]:
        found.append("The gap is how far a policy stays below the best known plans.")
    if sweep["policies"] and any(row["stored"] for row in rows):
        found.append(
            "Rows that are not of this run are the leaderboard's, with the times of another machine."
        )
    if any(row["compared"] < row["scored"] for row in rows):
        found.append(f"{reference} has no plan on some networks, which ratios and wins leave out.")
    if any(row["compared"] and np.isnan(row["ratio"]) for row in rows):
        found.append(f"There are no ratios, as the score of {reference} is not above 0.")
    found += _yardstick(results, rows[0]["setting"], objective)
    found += mixed_sources(sweep["scored_by"], [row["policy"] for row in rows if not row["stored"]])
    for name in (row["policy"] for row in rows if row["policy"] in sweep["trained_on"]):
        found.append(f"{name} {training_remark(sweep['trained_on'][name], sweep['networks'])}.")
    found += _aims(results, rows, objective)
    found += on_codes(rows)
    for row in rows:
        remarks = _outcomes(row, sweep["networks"])
        if not row["entered"]:  # the leaderboard has each method at its best
            remarks += about_method(row["spec"], row["unserved"], objective)
        found += [f"{row['policy']}: {remark}" for remark in remarks]
    return found


def on_codes(rows: list[Row]) -> list[str]:
    """What the mark of coded plans means, and why some of them have no rank."""
    found = []
    if any(row["coded"] for row in rows):
        found.append(CODED)
    if any(row["apart"] for row in rows):
        found.append(ESCAPES_KAPPA)
    if any(row["overdraws"] for row in rows):
        found.append(OVERDRAWS)
    return found


def mixed_sources(scored_by: dict[str, str | None], policies: list[str]) -> list[str]:
    groups: dict[str | None, list[str]] = {}
    for policy in policies:
        groups.setdefault(scored_by.get(policy), []).append(policy)
    if len(groups) <= 1:
        return []
    listed = "; ".join(map(", ".join, groups.values()))
    return [f"Different code may have scored these groups, so run them together: {listed}."]


def _yardstick(results: Tables, setting: int, objective: str) -> list[str]:
    if mark := results.yardstick(setting, objective):
        count = sum("uncontaminated" in record for record in results.scored(mark.policy, setting))
        fewer = shortfall(count, results.settings["sweep"]["networks"])
        return [
            f"With no pilot contamination, the links of {mark.policy} would give a "
            f"{in_sentence(objective)} of {mark.value:.3f}, which is {interval(*mark.ratio)} times its own"
            f"{fewer}. That is no ceiling, as other links can do better."
        ]
    policies = results.settings["sweep"]["policies"]
    records = (record for policy in policies for record in results.scored(policy, setting))
    causes = [record["no_yardstick"] for record in records if "no_yardstick" in record]
    return [f"The rate with no pilot contamination is missing: {cause}" for cause in causes[:1]]


def _aims(results: Tables, rows: list[Row], objective: str) -> list[str]:
    """Which policies are ranked by another objective than they aimed at."""
    methods: dict[str, dict[str, None]] = {}
    for row in (row for row in rows if row["off_aim"]):
        name = row["policy"] if row["credit"] == OTHER else parse_spec(row["spec"])[0]
        methods.setdefault(row["aim"], {})[name] = None
    found = []
    if methods:
        listed = "; ".join(f"{', '.join(names)}: {in_sentence(aim)}" for aim, names in methods.items())
        found.append(f"{OFF_AIM_MARK} Aimed not at {in_sentence(objective)}, but as follows. {listed}.")
    recorded = results.settings["sweep"]["aims"]
    untold = [row["policy"] for row in rows if not row["stored"] and row["policy"] not in recorded]
    if untold and objective != DEFAULT_OBJECTIVE:
        found.append(
            f"An earlier release ran {', '.join(untold)}, and told no policy the objective. Unless its "
            f"options name {objective}, each aimed at its default."
        )
    return found


def _outcomes(row: Row, networks: int) -> list[str]:
    of = f"of {networks} networks"
    faults = []
    if row["illegal"]:
        faults.append(f"broke a rule on {row['illegal']} {of}, which are not scored")
    if row["failed"]:
        faults.append(f"failed on {row['failed']} {of}")
    remarks = [f"{' and '.join(faults)}: {row['message']}"] if faults else []
    if waiting := networks - row["scored"] - row["illegal"] - row["failed"]:
        remarks.append(f"has not run yet on {waiting} {of}")
    if row.get("records"):
        remarks.append(f"sets a record: it beats the best known plan on {row['records']} {of}")
    if row["hit_limit"]:
        gap = "" if np.isnan(row["gap"]) else f", with a gap of up to {row['gap']:.2%}"
        remarks.append(f"stopped at its limit on {row['hit_limit']} {of}{gap}")
    if not np.isnan(row["refused_share"]):
        remarks.append(f"the rules refused {row['refused_share']:.1%} of the links that it offered")
    return remarks


def about_method(spec: str, unserved: float, objective: str) -> list[str]:
    """What a newcomer could hold against a built-in method, or in its favour, by mistake."""
    name, options = parse_spec(spec)
    if name == "exhaustive":
        return ["is exact only over the pilots. A link rule chooses its links, and other links can do better"]
    is_plain = not options.keys() & {"density", "leftover"}
    if name in _REMEDIES and is_plain and objective in RATE_OBJECTIVES and unserved >= _UNSERVED:
        why, remedy = _REMEDIES[name]
        return [f"leaves {unserved:.3g} UEs unserved: {why}. Try {name}({remedy})"]
    return []
