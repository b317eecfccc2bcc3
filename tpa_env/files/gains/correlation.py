"""A user's spatial correlation: an N x N matrix for each link, whose trace over N may also be its gain.

The book's code saves N x N x M x K, with its set-ups on a fifth axis. NumPy's habit is K x M x N x N, with
the networks in front.
"""

import re
from os import PathLike
from typing import NamedTuple

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, choice, first
from tpa_env.files import names
from tpa_env.files.formats import matlab
from tpa_env.files.formats.arrays import Variable, family, field_of, listed, members, split_variable
from tpa_env.files.gains.table import Cue, Table
from tpa_env.files.text import blaming, check_file

_NAME = r"r( \w+)*|.*\b(corr|cov)\w*.*"
_ORDERS = "N x N x M x K (and set-ups last) or K x M x N x N (and networks first)"
_ROUNDING = 1e-4  # as `Network` allows, of the trace
_SAME_DB = 1.0  # gains that were rounded to whole dB still agree with their traces
# The strongest link of a real network is under -50 dB as a gain, and over -30 dB as a gain over noise.
_MOST_AS_GAIN = 1e-5
_LEAST_OVER_NOISE = 1e-3


class Correlation(NamedTuple):
    name: str
    matrices: np.ndarray
    """Networks x K x M x N x N, scaled as in the file."""
    antennas_first: bool
    """Whether the file has the book's order."""

    @property
    def antennas(self) -> int:
        return self.matrices.shape[-1]

    @property
    def levels(self) -> np.ndarray:
        """Networks x K x M: each trace over N."""
        return np.einsum("...ii->...", self.matrices).real / self.antennas

    @property
    def words(self) -> str:
        order = "N x N x RRH x UE" if self.antennas_first else "UE x RRH x N x N"
        called = f"correlation {self.name}" if self.name else "correlation"
        return f"{called} of {self.antennas} antennas, as {order}"

    def gains(self, unit: str | None) -> Table:
        """The traces as a table. They are linear whatever the unit of a matrix beside them."""
        levels = self.levels
        called = self.name or "the correlation"
        if np.allclose(levels[levels > 0], 1, rtol=1e-3):
            raise TpaError(f"every trace of {called} is N, so it has no gains; pass it as --correlation")
        if unit in ("db", "pathloss-db"):
            raise TpaError(
                f"the traces of {called} are linear: pass --unit linear, or snr if they are over noise"
            )
        if unit is None and not self.antennas_first and _MOST_AS_GAIN < levels.max() < _LEAST_OVER_NOISE:
            raise TpaError(
                f"pass --unit linear if the traces of {called} are gains, or snr if they are over noise"
            )
        over_noise = levels.max() > _MOST_AS_GAIN if unit is None else unit != "linear"
        unit = "snr" if over_noise else "linear"
        return Table(levels, ("gains from the traces",), layout="net-ue-rrh", unit=unit)

    def cues(self, table: Table, layout: str | None) -> list[Cue]:
        """What the correlation says of the axes of the gains beside it."""
        count, ues, rrhs = self.matrices.shape[:3]
        cues = [
            Cue(self.words, "net", (count,), firm=False),
            Cue(self.words, "ue", (ues,)),
            Cue(self.words, "rrh", (rrhs,)),
        ]
        if self.agrees_with(table.values.T) and not self.agrees_with(table.values):
            return [*cues, Cue(f"the traces of {self.name}", "rrh")]
        if ues > rrhs and not (layout or table.layout) and table.values.shape[:2] == (rrhs, ues):
            raise TpaError(f"{table.names[0]} and {self.name} may both be either way round; pass --layout")
        return cues

    def agrees_with(self, gains: np.ndarray) -> bool:
        """Whether the first network's traces are the K x M `gains`, linear or in dB, up to one factor."""
        levels = self.levels[0]
        if gains.shape != levels.shape:
            return False
        with np.errstate(all="ignore"):
            readings = (10 * np.log10(gains.astype(float)), gains)
            apart = [(decibels - 10 * np.log10(levels))[levels > 0] for decibels in readings]
            return any(difference.size and np.ptp(difference) <= _SAME_DB for difference in apart)

    def shapes(self, gains: list[np.ndarray]) -> tuple[list[np.ndarray], str]:
        """Each network's K x M x N x N with trace N, for these linear K x M `gains`, and how it was read."""
        count, ues, rrhs = self.matrices.shape[:3]
        if len(gains) != count or any(beta.shape != (ues, rrhs) for beta in gains):
            rows, columns = gains[0].shape
            message = (
                f"the {self.words}, is for {count} x {ues} UEs x {rrhs} RRHs, "
                f"but the gains are {len(gains)} x {rows} UEs x {columns} RRHs"
            )
            if ues != rrhs and (rows, columns) == (rrhs, ues):
                message += "; if the gains are transposed, pass --layout"
            raise TpaError(message)
        levels = self.levels
        if place := first((levels == 0) & (np.array(gains) > 0)):
            _, ue, rrh = place
            raise TpaError(f"the correlation of UE {ue} and RRH {rrh} is zero, but their gain is not")
        words = self.words
        are_equal = np.allclose(levels[levels > 0], levels.max(), rtol=1e-3, atol=0)
        if not are_equal and not self.agrees_with(gains[0]):
            if self.agrees_with(gains[0].T):
                raise TpaError(
                    "the correlation's traces are the gains transposed; pass --layout for the gains"
                )
            words += " (its traces are not these gains, and are left out)"
        return list(self.matrices / np.where(levels > 0, levels, 1)[..., None, None]), words


def load(source: str | PathLike[str]) -> Correlation:
    """From `FILE` or `FILE:variable`."""
    path, variable = split_variable(source)
    with blaming(path, "a correlation"):
        check_file(path, limits.FILE_BYTES)
        choice("correlation file type", path.suffix.lower(), (".mat", ".npz", ".npy"))
        with matlab.variables_of(path, variable) as variables:
            return read(variables, variable, None)


def candidates(variables: dict[str, Variable]) -> list[str]:
    """The variables with the shape of a correlation, and its name unless the file holds nothing else."""
    shaped = [family(name) for name, array in variables.items() if array.is_numeric and _orders(array.shape)]
    named = [name for name in shaped if re.fullmatch(_NAME, names.words(field_of(name)))]
    if not named and len(shaped) == len(variables):
        return list(dict.fromkeys(shaped))
    return list(dict.fromkeys(named))


def read(variables: dict[str, Variable], name: str | None, layout: str | None) -> Correlation:
    """The variable `name`, or the only one that fits. A `layout` gives the order of its UE and RRH axes."""
    if name is None:
        name = _only_name(variables)
    parts = [_arranged(name or "the array", variables[part], layout) for part in members(variables, name)]
    if len({(part.matrices.shape[1:], part.antennas_first) for part in parts}) > 1:
        raise TpaError(f"the cells of {name} differ in shape; save each network in a file of its own")
    return Correlation(name, np.concatenate([part.matrices for part in parts]), parts[0].antennas_first)


def _only_name(variables: dict[str, Variable]) -> str:
    many_axes = [family(name) for name, array in variables.items() if len(array.shape) > 3]
    fitting = set(candidates(variables) or many_axes or map(family, variables))
    if len(fitting) != 1:
        raise TpaError(
            f"say which is the correlation, as in --correlation FILE:R: {listed(variables, variables)}"
        )
    return fitting.pop()


def _orders(shape: tuple[int, ...]) -> list[bool]:
    """For each order that fits the shape, whether its antennas come first."""
    if len(shape) not in (4, 5) or 0 in shape:
        return []
    orders = []
    if shape[0] == shape[1]:
        orders.append(True)
    if shape[-2] == shape[-1]:
        orders.append(False)
    return orders


def _arranged(name: str, variable: Variable, layout: str | None) -> Correlation:
    """One array as networks x K x M x N x N, in the order of axes that makes its matrices covariances."""
    orders = _orders(variable.shape)
    if not orders:
        raise TpaError(f"a correlation is {_ORDERS}, but {name} has the shape {variable.shape}")
    if orders[0]:
        antennas, _, rrhs, ues = variable.shape[:4]
    else:
        ues, rrhs, antennas, _ = variable.shape[-4:]
    limits.check_correlation(ues, rrhs, antennas)
    values = variable.load("iufc").astype(complex, copy=False)
    if place := first(~np.isfinite(values)):
        raise TpaError(f"{name}{list(place)} is NaN or infinite")
    views = {order: _in_numpys_order(values, order) for order in orders}
    faults = {order: _fault(view) for order, view in views.items()}
    fitting = [order for order in orders if not faults[order]]
    if not fitting:
        raise TpaError(f"{name} is not a correlation: {faults[orders[0]]}")
    if len(fitting) > 1 and not np.array_equal(views[True], views[False]):
        raise TpaError(
            f"{name} {variable.shape} fits both {_ORDERS}; add a first axis of length 1 to the latter"
        )
    antennas_first = fitting[0]
    matrices = views[antennas_first]
    usual = "rrh-ue" if antennas_first else "ue-rrh"
    stated = "-".join(axis for axis in (layout or usual).split("-") if axis != "net")
    if stated != usual:
        matrices = matrices.swapaxes(1, 2)
    return Correlation(name, matrices, antennas_first)


def _in_numpys_order(values: np.ndarray, antennas_first: bool) -> np.ndarray:
    if antennas_first:  # reversing every axis does it, but for the matrices' own two
        values = values.T.swapaxes(-1, -2)
    return values[None] if values.ndim == 4 else values


def _fault(matrices: np.ndarray) -> str:
    """Why networks x K x M x N x N are not covariances, or nothing."""
    diagonal = np.einsum("...ii->...i", matrices).real
    for network, (own, powers) in enumerate(zip(matrices, diagonal, strict=True)):
        skew = np.abs(own - own.conj().swapaxes(2, 3)).max(axis=(2, 3))
        for wrong, fault in (
            (skew > _ROUNDING * np.abs(powers).sum(axis=2), "is not Hermitian"),
            ((powers < 0).any(axis=2), "has a negative diagonal"),
        ):
            if place := first(wrong):
                ue, rrh = place
                where = f" in network {network}" if len(matrices) > 1 else ""
                return f"the matrix of UE {ue} and RRH {rrh}{where} {fault}"
    return ""
