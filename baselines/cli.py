"""`tpa minimize`."""

import json
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from tpa_env import TpaError, extend
from tpa_env.extend import ORIGIN, Json, Overwrite, Seed, choice, one_network, with_groups

_DENSITY = 0.3


@with_groups(origin=ORIGIN)
def minimize(
    origin: dict[str, Any],
    method: Annotated[str, typer.Option(help="One or more, with commas.")] = "lrmc,coloring,mds,random",
    density: Annotated[
        float | None, typer.Option(help="The share of the links in G; 0.3 by default.")
    ] = None,
    wanted_density: Annotated[
        float | None, typer.Option(help="The share to estimate, G_E; by default, G.")
    ] = None,
    pattern: Annotated[
        Path | None, typer.Option(help="In place of gains: JSON with topology and wanted.")
    ] = None,
    seed: Seed = 0,
    out: Annotated[Path | None, typer.Option(help="Save the answers, with their pilots, as JSON.")] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Find the fewest pilots with which every RRH can decode its wanted UEs."""
    from baselines.minimization import methods

    names = [choice("method", name.strip(), methods.METHODS) for name in method.split(",")]
    if out is not None:
        extend.refuse_existing(out, overwrite)
    if pattern is not None and (origin or density is not None or wanted_density is not None):
        raise TpaError("give --pattern, or a network and its densities, not both")
    links = _from_network(origin, seed, density, wanted_density) if pattern is None else _from_file(pattern)
    answers: list[dict[str, Any]] = []
    for name in names:
        start = time.perf_counter()
        pilots, rank = methods.minimize(links, name, seed)
        answers.append(
            {
                "method": name,
                "pilots_used": pilots.shape[1],
                "completed_rank": rank,
                "seconds": time.perf_counter() - start,
                "pilots": pilots.tolist(),
            }
        )
    bounds = {"lower_bound": links.lower_bound(), "largest_degree": links.degree}
    result = {"format": "tpa-minimum", "version": 1, **bounds, "methods": answers}
    if out is not None:
        extend.write(out, json.dumps(result) + "\n")
    if as_json:
        extend.show_json(result)
        return
    rows = [_row(answer) for answer in answers]
    title = f"{links.wanted.sum():,} wanted links of {links.topology.sum():,} in G"
    note = (
        f"Lower bound {bounds['lower_bound']}; largest RRH degree {links.degree}. "
        "Every answer was verified decodable."
    )
    extend.show(title, ["Method", "Pilots", "Completed rank", "Seconds"], rows, [note])


def _row(answer: dict[str, Any]) -> list[str]:
    rank = answer["completed_rank"] or "-"
    return [answer["method"], str(answer["pilots_used"]), str(rank), f"{answer['seconds']:.2f}"]


def _from_network(
    origin: dict[str, Any], seed: int, density: float | None, wanted_density: float | None
) -> Any:
    from baselines.minimization.methods import pattern_of
    from tpa_env import Rules

    source, net = one_network(origin, seed)
    heard = Rules(density=_DENSITY if density is None else density)
    wanted = heard if wanted_density is None else Rules(density=wanted_density)
    if (wanted.density or 0) > (heard.density or 0):
        raise TpaError(f"--wanted-density {wanted.density} cannot exceed --density {heard.density}")
    if reading := getattr(source, "reading", ""):
        extend.say(f"Read {reading}")
    return pattern_of(heard.topology(net), wanted.topology(net))


def _from_file(path: Path) -> Any:
    from baselines.minimization.methods import pattern_of

    with extend.blaming(path, "JSON"):
        content = json.loads(extend.read_text(path))
        if not isinstance(content, dict) or not {"topology", "wanted"} <= content.keys():
            raise TpaError("it needs the keys topology and wanted, each a UE by RRH matrix of 0 and 1")
        return pattern_of(content["topology"], content["wanted"])
