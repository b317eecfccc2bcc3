"""The flags that commands share. A command gets each group as a dictionary of the flags that were given."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tpa_env.errors import TpaError, whole
from tpa_env.physics.model.filters import FILTERS
from tpa_env.physics.settings import DIRECTIONS, ESTIMATORS, METHODS, UPLINK_POWERS
from tpa_env.policies.spec import parse_options, parse_value

if TYPE_CHECKING:
    from tpa_env.network.network import Network
    from tpa_env.plan.rules import Rules
    from tpa_env.scenarios import Source
    from tpa_env.tasks.task import Task

Flags = dict[str, Any]
Group = dict[str, Any]

Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier output.")]
Seed = Annotated[
    int, typer.Option(help="The network's number in a scenario or stack. It seeds the rest too.")
]


def group(panel: str, **flags: tuple[Any, ...]) -> Group:
    """Flags for `with_groups`, which `--help` shows together under the heading `panel`.

    Each flag is a tuple: its type, its help, and its spellings if they differ from its name.
    """
    return {
        name: Annotated[
            kind | None, typer.Option(*spellings, help=text, rich_help_panel=panel, show_default=False)
        ]
        for name, (kind, text, *spellings) in flags.items()
    }


TASK = group(
    "Task",
    task=(str, "A track, such as tpa-v3/coverage, a TOML file or an export. Other flags must agree with it."),
    objective=(str, "What to aim at: fair_rate, sum_rate, min_rate, weight, coverage, or file.py:name."),
)
ORIGIN = group(
    "Networks",
    scenario=(str, "small, paper (the default), large, book or crowd."),
    gains=(str, "A gains file, stack or folder: .csv .tsv .xlsx .npy .npz .mat. Or munich, munich-stack."),
    holdout=(float, "The share of --gains to keep for benchmarks, such as 0.2. Training takes the rest."),
    positions=(str, "A table of kind, x and y (or lat and lon): for the map, or alone, for the gains too."),
    correlation=(str, "FILE or FILE:variable, a .mat or .npz with an N x N matrix for each link of --gains."),
    unit=(str, "linear, db, pathloss, pathloss-db, or for gain over noise, snr or snr-db."),
    layout=(str, "ue-rrh (the default), rrh-ue, long, or a stack's axes, as in rrh-ue-net."),
    variable=(str, "The array of a .mat or .npz, a workbook's sheet, or the column of a long table."),
    empty_rows=(str, "keep a row of bare separators as a UE with no path, or skip it."),
    labels=(str, "Which of a matrix's sides have labels that are numbers: rows, columns, both or none."),
    columns=(str, "The columns that hold the gains: names between commas, or a pattern such as 'AP*'."),
    no_path=(str, "The value that stands for a link with no path, such as -105 or NA."),
    nan=(str, "no-path reads NaN as a link with no path."),
    match=(str, "order matches --positions to --gains row by row, whatever their names."),
    encoding=(str, "The encoding of text files that are not Unicode, such as gbk or cp1251."),
    parameters=(list[str], "A parameter, as in --set antennas=4 or --set spread_deg=15. Repeat it.", "--set"),
)
RULES = group(
    "Rules (by default, the scenario's)",
    max_pilots=(str, "The pilot budget.", "--max-pilots", "--pilots"),
    density=(str, "The share of the links that are in the topology G."),
    threshold_db=(str, "In place of --density: the least gain in G."),
    kappa=(str, "Links per RRH per pilot, or none."),
    kappa_u=(str, "Links per UE per pilot, or none."),
    induced=(bool, "Count every neighbour that sends a pilot toward kappa.", "--induced/--no-induced"),
)


def _either(names: Iterable[str]) -> str:
    """Choices in words. The first is the default."""
    default, *others = names
    if not others:
        return default
    return f"{', '.join([f'{default} (the default)', *others[:-1]])} or {others[-1]}"


def _power_rules() -> str:
    """Each direction's and filter's rules, with the filters that have the same ones together."""
    filters: dict[tuple[str, ...], list[str]] = {}
    for name, chosen in FILTERS.items():
        filters.setdefault(chosen.downlink_powers, []).append(name)
    downlink = [f"Downlink {' and '.join(names)}: {_either(rules)}." for rules, names in filters.items()]
    return " ".join([*downlink, f"Uplink: {_either(UPLINK_POWERS)}."])


PHYSICS = group(
    "Physics",
    direction=(str, f"{_either(DIRECTIONS)}."),
    processing=(str, f"The filter: {_either(FILTERS)}."),
    method=(str, f"The rate: {_either(METHODS)}."),
    power=(str, f"The rule for data power. {_power_rules()}"),
    estimator=(str, f"{_either(ESTIMATORS)}."),
    realizations=(int, "Fading draws, where the rate has no closed form; 1000 by default."),
    tau_p=(int, "A fixed pilot length. By default, the pilots that the plan uses."),
)


PHYSICS_LISTS = PHYSICS | group(
    "Physics",
    realizations=(str, "Fading draws, where the rate has no closed form; 1000 by default."),
    tau_p=(str, "A fixed pilot length. By default, the pilots that the plan uses."),
)


def with_groups(**groups: Group) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Decorate a Typer command, to show each group's flags in place of its parameter of that name.

    That parameter gets a dictionary of the flags that were given. `ORIGIN` is for `one_network`, `RULES` is
    for `one_rules`, and `PHYSICS` is for `Physics(**flags)`.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def run(**values: Any) -> None:
            given = {name: {key: values.pop(key) for key in flags} for name, flags in groups.items()}
            command(**values, **{name: _parsed(flags) for name, flags in given.items()})

        keyword = inspect.Parameter.KEYWORD_ONLY
        own = [
            p.replace(kind=keyword)
            for p in inspect.signature(command).parameters.values()
            if p.name not in groups
        ]
        shared = [(name, kind) for flags in groups.values() for name, kind in flags.items()]
        parameters = own + [
            inspect.Parameter(name, keyword, default=None, annotation=kind) for name, kind in shared
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _parsed(flags: Flags) -> Flags:
    given = {name: value for name, value in flags.items() if value is not None}
    if "parameters" in given:
        given["parameters"] = parse_options(given["parameters"])
    for name in given.keys() & RULES.keys() - {"induced"}:
        given[name] = _values(given[name])
    return given


def _values(text: str) -> list[Any]:
    return [parse_value(part) for part in text.split(",")]


def with_lists(flags: Flags) -> Flags:
    """`flags`, in which each parameter and each field of the physics is read as a list, if it has commas."""

    def read(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        first, *others = _values(value)
        return [first, *others] if others else first

    read_flags = flags | {name: read(flags[name]) for name in flags.keys() & PHYSICS.keys()}
    if "parameters" in flags:
        read_flags["parameters"] = {name: read(value) for name, value in flags["parameters"].items()}
    return read_flags


def chosen_task(flags: Flags) -> "Task":
    """The task that the flags of `TASK` name, or else the one that those of the other groups spell out."""
    from tpa_env.tasks import tracks
    from tpa_env.tasks.settings import one_task

    table = with_lists(flags)
    if "task" not in table:
        return one_task(table)
    task = tracks.task(table.pop("task"))
    task.open_options(table)
    return task


def one_rules(base: "Rules", flags: Flags) -> "Rules":
    """`base`, changed by the flags of `RULES`."""
    from tpa_env.tasks.settings import rules_grid

    rules, *more = rules_grid(base, flags)
    if more:
        raise TpaError("a rule takes one value here; only tpa benchmark sweeps over lists")
    return rules


def one_network(flags: Flags, seed: int) -> tuple["Source", "Network"]:
    """The source of networks that the flags of `ORIGIN` name, and its network number `seed`."""
    from tpa_env.files.origin import Origin

    return benchmark_network(Origin(**flags).load(), seed)


def benchmark_network(source: "Source", seed: int) -> tuple["Source", "Network"]:
    """The source, or its benchmark part if it is divided, and the network that `--seed` picks from that."""
    from tpa_env.scenarios import NetworkSet

    whole("seed", seed, 0, 2**62)
    if not isinstance(source, NetworkSet):
        return source, source.network(seed)
    is_lone = len(source) == 1  # the seed then serves only the solve and the fading
    if source.parts:
        source = source.part("benchmark")
    if not is_lone and len(source) <= seed:
        raise TpaError(f"--seed picks one of the {len(source)} networks of {source.name}, from 0, not {seed}")
    return source, source.network(seed)
