"""One network: who hears whom, and how well."""

import copy
import hashlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tpa_env import limits
from tpa_env.errors import TpaError, number, whole
from tpa_env.network import correlation as spatial
from tpa_env.network.propagation import ThreeSlopes, offsets
from tpa_env.network.radio import Radio
from tpa_env.values import arguments_of

_LARGEST_GAIN = 1e12  # keeps the single-precision fading far from overflow


def as_array(values: Any) -> Any:
    """A torch tensor as a NumPy array, wherever it lives. Anything else stays as it is."""
    return values.detach().cpu().numpy() if hasattr(values, "detach") else values


def real_matrix(what: str, values: ArrayLike, shape: str) -> np.ndarray:
    """A view of `values` as a matrix of finite real numbers; `shape` names its axes in errors."""
    try:
        array = np.asarray(as_array(values))
    except ValueError as error:
        raise TpaError(f"{what} must be a {shape} matrix, but its rows differ in length") from error
    if array.dtype.kind not in "biuf":
        raise TpaError(f"{what} must hold real numbers, not {array.dtype.name}")
    if array.ndim != 2:
        raise TpaError(f"{what} must be a {shape} matrix, but its shape is {array.shape}")
    return array


def frozen(what: str, array: np.ndarray, dtype: type = np.float64) -> np.ndarray:
    """A read-only copy of a finite matrix, so that no policy can change what the others see."""
    if not np.isfinite(array).all():
        row, column = np.argwhere(~np.isfinite(array))[0]
        value = "NaN" if np.isnan(array[row, column]) else "infinite"
        raise TpaError(f"{what}[{row}, {column}] is {value}")
    return _read_only(np.array(array, dtype=dtype, order="C"))


def _read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


class Network:
    """A network of K users (UEs) and M radio heads (RRHs), given by the gain of each pair.

    Args:
        beta: The K x M large-scale gains, as linear ratios. A zero means that there is no path.
        antennas: Antennas per RRH, N.
        correlation: K x M x N x N, complex: each channel's covariance over its gain, so Hermitian with
            trace N. None is uncorrelated fading.
        radio: Powers, noise and frame.
        ue_positions, rrh_positions: K x 2 and M x 2, in metres. They serve maps and `with_scattering`.
        wrap_m: The side of the square, if its edges meet.
        ue_labels, rrh_labels: Names that carry through to the output.
    """

    reading = ""
    """For a network from a file, how it was read, in words."""
    correlation: np.ndarray | None = None

    def __init__(
        self,
        beta: ArrayLike,
        antennas: int = 1,
        *,
        correlation: ArrayLike | None = None,
        radio: Radio | None = None,
        ue_positions: ArrayLike | None = None,
        rrh_positions: ArrayLike | None = None,
        wrap_m: float | None = None,
        ue_labels: Sequence[str] | None = None,
        rrh_labels: Sequence[str] | None = None,
    ) -> None:
        gains = real_matrix("beta", beta, "UE by RRH")
        limits.check_size(gains.shape[0], gains.shape[1], antennas)
        self.beta = frozen("beta", gains)
        if self.beta.min() < 0:
            k, m = np.argwhere(self.beta < 0)[0]
            raise TpaError(f"a linear gain cannot be negative, but beta[{k}, {m}] is {self.beta[k, m]:g}")
        _check_largest(self.beta.max())
        self.ues, self.rrhs = self.beta.shape
        self.antennas = int(antennas)
        if correlation is not None:
            self.correlation = _read_only(spatial.checked(correlation, self.beta, self.antennas))
        self.radio = radio or Radio()
        self.ue_positions = _positions("ue_positions", ue_positions, self.ues)
        self.rrh_positions = _positions("rrh_positions", rrh_positions, self.rrhs)
        self.wrap_m = wrap_m
        self.ue_labels = _labels("ue_labels", ue_labels, self.ues)
        self.rrh_labels = _labels("rrh_labels", rrh_labels, self.rrhs)

    @classmethod
    def from_positions(
        cls,
        ue_positions: ArrayLike,
        rrh_positions: ArrayLike,
        *,
        seed: int = 0,
        shadowing_db: float = 8.0,
        wrap_m: float | None = None,
        **options: Any,
    ) -> "Network":
        """Make gains from positions in metres, with the paper's path loss and shadowing from `seed`."""
        ues = frozen("ue_positions", real_matrix("ue_positions", ue_positions, "K x 2"))
        rrhs = frozen("rrh_positions", real_matrix("rrh_positions", rrh_positions, "M x 2"))
        if ues.shape[1] != 2 or rrhs.shape[1] != 2:
            raise TpaError(f"positions need two columns, x and y, not shapes {ues.shape} and {rrhs.shape}")
        limits.check_size(len(ues), len(rrhs))
        if wrap_m is not None:
            number("wrap_m", wrap_m, 1, 1e7)
        rng = np.random.default_rng(whole("seed", seed, 0))
        beta = ThreeSlopes(shadowing_db=shadowing_db)(ues, rrhs, wrap_m, rng)
        return cls(beta, ue_positions=ues, rrh_positions=rrhs, wrap_m=wrap_m, **options)

    def replace(self, **changes: Any) -> "Network":
        """A checked copy in which the named fields differ, as in `net.replace(radio=radio)`."""
        arguments = arguments_of(Network, self, changes)
        if changes.keys() & {"beta", "antennas", "correlation"}:
            return Network(**arguments)
        # The channels stay, and checking or sorting them again would be slow.
        arguments["correlation"] = None
        net = Network(**arguments)
        for name in vars(self).keys() & {"correlation", "link_order", "reading"}:
            setattr(net, name, getattr(self, name))
        return net

    def subset(self, ues: ArrayLike) -> "Network":
        """The network of some UEs, with all the RRHs. `ues` has their numbers, or a flag for each UE."""
        rows = _rows(ues, self.ues)
        positions = None if self.ue_positions is None else self.ue_positions[rows]
        correlation = None if self.correlation is None else self.correlation[rows]
        labels = None if self.ue_labels is None else [self.ue_labels[k] for k in rows]
        return self._with_ues(self.beta[rows], positions, correlation, labels)

    def with_scattering(self, spread_deg: float = 15.0, height_m: float = 10.0) -> "Network":
        """A copy with the correlation of local scattering, for half-wavelength arrays along the y axis.

        Args:
            spread_deg: The deviation of the azimuth and of the elevation around the line of sight.
            height_m: How far the RRHs are above the UEs.
        """
        if self.ue_positions is None or self.rrh_positions is None:
            raise TpaError("local scattering needs the positions of the UEs and the RRHs")
        from tpa_env.network.scattering import local_scattering  # which loads Numba

        apart = offsets(self.ue_positions, self.rrh_positions, self.wrap_m)
        net = copy.copy(self)
        net.correlation = _read_only(local_scattering(apart, height_m, self.antennas, spread_deg))
        return net

    def _redrawn(self, beta: np.ndarray, ues: np.ndarray, rrhs: Any, order: Any) -> "Network":
        """A copy with gains and positions that we drew, which need few checks. `order` may be None."""
        net = self._unsorted_copy()
        net.ues = len(beta)
        net.beta = _read_only(beta)
        net.ue_positions = _read_only(ues)
        net.rrh_positions = _read_only(rrhs)
        if order is not None:
            net.link_order = _read_only(order)
        _check_largest(beta.item(net.link_order[0]))
        return net

    def _with_ues(self, beta: np.ndarray, positions: Any, correlation: Any, labels: Any) -> "Network":
        """These RRHs and this radio, with other UEs, whose arrays are ours and need few checks."""
        _check_largest(beta.max())
        net = self._unsorted_copy()
        net.ues = len(beta)
        net.beta = _read_only(beta)
        net.ue_positions = None if positions is None else _read_only(positions)
        net.correlation = None if correlation is None else _read_only(correlation)
        net.ue_labels = tuple(labels) if labels else None
        return net

    def _unsorted_copy(self) -> "Network":
        """A shallow copy without `link_order`, for other gains."""
        net = object.__new__(Network)
        net.__dict__ = self.__dict__.copy()
        net.__dict__.pop("link_order", None)
        return net

    @property
    def shape(self) -> tuple[int, int]:
        return self.ues, self.rrhs

    @cached_property
    def link_order(self) -> np.ndarray:
        """The numbers k*M + m of all links, from the strongest down. Ties go by number."""
        # Sorting values is thrice as quick as sorting indices, so each index replaces its gain's last bits.
        gains = self.beta.ravel()
        low = 2 ** self.beta.size.bit_length() - 1
        order = ~gains.view(np.int64) & (2**63 - 1 - low)  # floats that are not negative sort as their bits
        order |= np.arange(len(gains))
        order.sort()
        order &= low
        falling = gains[order]
        if (falling[1:] > falling[:-1]).any():  # two gains differ in those bits alone
            order = np.argsort(-gains, kind="stable")
        return _read_only(order)

    def fingerprint(self) -> str:
        """A digest of the gains to 0.001 dB and the correlation to 0.001: the same on every platform."""
        millibels = np.rint(10_000 * np.log10(np.maximum(self.beta, 1e-300))).astype("<i8")
        digest = hashlib.sha256(repr(self.shape).encode() + millibels.tobytes())
        if self.correlation is not None:
            digest.update(np.rint(1000 * self.correlation.view(float)).astype("<i2").tobytes())
        return digest.hexdigest()[:16]

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling drops the read-only flag.
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self.__dict__.update(state)

    def __repr__(self) -> str:
        return f"Network(ues={self.ues}, rrhs={self.rrhs}, antennas={self.antennas})"


def _check_largest(gain: float) -> None:
    if gain > _LARGEST_GAIN:
        raise TpaError(f"a linear gain of {gain:g} is past the limit of {_LARGEST_GAIN:g}")


def _rows(ues: ArrayLike, count: int) -> np.ndarray:
    """The numbers of the chosen UEs, out of `count`."""
    rows = np.asarray(ues)
    if rows.dtype.kind == "b" and rows.shape == (count,):
        rows = np.flatnonzero(rows)
    if rows.size == 0:
        raise TpaError("a subset needs at least one UE")
    if rows.dtype.kind not in "iu" or rows.ndim != 1 or rows.min() < 0 or rows.max() >= count:
        raise TpaError(f"ues must be a list of numbers from 0 to {count - 1}, or {count} flags, not {ues!r}")
    return rows


def _positions(what: str, values: ArrayLike | None, count: int) -> np.ndarray | None:
    if values is None:
        return None
    array = real_matrix(what, values, f"{count} x 2")
    if array.shape != (count, 2):
        raise TpaError(f"{what} must be {count} x 2 to match the gains, but its shape is {array.shape}")
    return frozen(what, array)


def _labels(what: str, values: Sequence[str] | None, count: int) -> tuple[str, ...] | None:
    if values is not None and len(values) != count:
        raise TpaError(f"{what} has {len(values)} names, but the gains need {count}")
    return None if values is None else tuple(map(str, values))
