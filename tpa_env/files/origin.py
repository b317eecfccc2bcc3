"""Where networks come from, as settings that can be saved: a scenario, or files and how to read them."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from tpa_env.errors import TpaError, choice, whole
from tpa_env.files.gains.networks import load_networks
from tpa_env.files.gains.positions import read_positions
from tpa_env.files.gains.table import ReadOptions, checked_columns, checked_no_path
from tpa_env.files.text import check_encoding
from tpa_env.limits import STORED_VALUES
from tpa_env.network.radio import Radio
from tpa_env.scenarios import RADIO_FIELDS, NetworkSet, Site, Source, as_source, scenario

_READING = (*(option.name for option in fields(ReadOptions)), "correlation")
_SCATTERING = ("spread_deg", "height_m")
_NOT_TEXT = ("parameters", "holdout", "columns", "no_path")


@dataclass(frozen=True)
class Origin:
    """Where networks come from: a scenario, or files and how to read them.

    `parameters` changes the scenario, or the radio of a file.

    Runs and results store these fields, so a new one needs a default.
    """

    scenario: str | None = None
    gains: str | None = None
    positions: str | None = None
    unit: str | None = None
    layout: str | None = None
    variable: str | None = None
    empty_rows: str | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    labels: str | None = None
    encoding: str | None = None
    correlation: str | None = None
    nan: str | None = None
    match: str | None = None
    holdout: float | None = None
    columns: str | list[str] | None = None
    no_path: float | str | None = None

    def __post_init__(self) -> None:
        # One spelling of each, so that a resumed run finds its own settings.
        object.__setattr__(self, "columns", checked_columns(self.columns))
        object.__setattr__(self, "no_path", checked_no_path(self.no_path))
        self._check_types()
        if self.scenario is not None and self.from_files:
            raise TpaError("give --scenario or files (--gains, --positions), not both")
        for name in _READING:
            has_file = self.from_files if name == "encoding" else self.gains is not None
            if getattr(self, name) is not None and not has_file:
                raise TpaError(f"--{name.replace('_', '-')} says how to read --gains, which is missing")
        if self.holdout is not None and self.gains is None:
            raise TpaError("--holdout divides the networks of --gains; others are drawn anew for each split")
        if "rules" in self.parameters:
            raise TpaError("rules have their own flags, such as --max-pilots")

    def _check_types(self) -> None:
        if not isinstance(self.parameters, dict):
            raise TpaError(f"parameters must be a table, not {self.parameters!r}")
        for name, value in vars(self).items():
            if name not in _NOT_TEXT and not isinstance(value, str | None):
                raise TpaError(f"{name} must be text, not {value!r}")

    @property
    def from_files(self) -> bool:
        return self.gains is not None or self.positions is not None

    def load(self) -> Source:
        if not self.from_files:
            return scenario("paper" if self.scenario is None else self.scenario, **self.parameters)
        own = ("antennas", "shadowing_db", "wrap_m") if self.gains is None else ("antennas",)
        for key in self.parameters:
            choice("parameter of a file's network", key, (*own, *_SCATTERING, *RADIO_FIELDS))
        scattering = self._scattering()
        options = self._among(own)
        options["radio"] = self._among(RADIO_FIELDS)
        if self.gains is None:
            return self._site(options | {"radio": Radio(**options["radio"])}, scattering)
        reading = {name: getattr(self, name) for name in _READING}
        networks = load_networks(self.gains, positions=self.positions, **reading, **options)
        if scattering:
            networks = _scattered(networks, scattering)
        return as_source(networks, self.holdout)

    def _among(self, keys: tuple[str, ...]) -> dict[str, Any]:
        return {key: self.parameters[key] for key in keys if key in self.parameters}

    def _scattering(self) -> dict[str, Any]:
        scattering = {key: value for key, value in self._among(_SCATTERING).items() if value is not None}
        if scattering and "spread_deg" not in scattering:
            raise TpaError(
                "height_m belongs to local scattering, which needs --set spread_deg=15 or the like"
            )
        if scattering and self.correlation is not None:
            raise TpaError("give --correlation or --set spread_deg, not both")
        if scattering and "antennas" not in self.parameters:
            raise TpaError("spread_deg correlates an RRH's antennas; say how many, as in --set antennas=4")
        return scattering

    def _site(self, options: dict[str, Any], scattering: dict[str, Any]) -> Site:
        check_encoding(self.encoding)
        name = Path(str(self.positions)).stem
        positions = read_positions(str(self.positions), self.encoding)
        options = options | positions.keywords({}, by_order=True, notes=[])
        notes = list(positions.notes)
        if scattering:  # the angles stay as they are when the shadowing is drawn anew
            options["correlation"] = Site(name, options).network().with_scattering(**scattering).correlation
            notes.append(_scattering_words(scattering))
        site = Site(name, options)
        site.reading = "; ".join([site.reading, *notes])
        return site


def _scattered(networks: NetworkSet, scattering: dict[str, Any]) -> NetworkSet:
    """The networks with the correlation of local scattering."""
    if any(net.correlation is not None for net in networks):
        raise TpaError(
            "the gains file has a correlation of its own; leave out spread_deg, or pass --variable"
        )
    if networks[0].ue_positions is None:
        raise TpaError("spread_deg needs the angles between the UEs and the RRHs; pass --positions")
    values = sum(net.beta.size * net.antennas**2 for net in networks)
    whole("the number of correlation values", values, 0, STORED_VALUES)
    reading = f"{networks.reading}; {_scattering_words(scattering)}"
    scattered = [net.with_scattering(**scattering) for net in networks]
    for net in scattered:
        net.reading = reading
    result = NetworkSet(scattered, networks.name, reading)
    result.rules = networks.rules
    result.for_reporting = networks.for_reporting
    return result


def _scattering_words(scattering: dict[str, Any]) -> str:
    return f"correlation from local scattering, with a spread of {scattering.get('spread_deg')} degrees"
