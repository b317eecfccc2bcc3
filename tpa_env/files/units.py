"""From the numbers in a file to linear gains."""

import numpy as np

from tpa_env.errors import TpaError
from tpa_env.network.radio import Radio

UNITS = {
    "linear": "linear gain",
    "db": "gain in dB",
    "pathloss-db": "path loss in dB",
    "snr-db": "gain over noise in dB, for powers in mW",
}


def to_linear(
    values: np.ndarray, empty: np.ndarray | None, unit: str | None, radio: Radio
) -> tuple[np.ndarray, str]:
    """The gains, and the unit in words. Without a `unit`, the values have to settle it."""
    values = values.astype(np.float64)
    given = np.ones(values.shape, dtype=bool) if empty is None else ~empty
    _refuse(np.isnan(values), values, "a gain must be a number; no path is 0, -inf dB or an empty cell")
    words = UNITS[unit] if unit else None
    unit = unit or _evident_unit(values, given)
    if unit == "linear":
        _refuse(values < 0, values, "a linear gain cannot be negative")
        gains = values
    else:
        if unit == "pathloss-db":
            _refuse(
                np.isfinite(values) & (values < 0), values, "a path loss cannot be negative; is it --unit db?"
            )
        decibels = -np.abs(values) if unit == "pathloss-db" else values
        _refuse(decibels > 300, values, "no gain is that large")
        gains = 10 ** (decibels / 10) * (1000 * radio.noise_w if unit == "snr-db" else 1)
    _refuse(np.isinf(gains), values, "a gain cannot be infinite")
    words = words or f"{UNITS[unit]} (all values are {'negative' if unit == 'db' else 'from 0 to 1'})"
    if unit in ("db", "pathloss-db") and (zeros := np.count_nonzero(given & (values == 0))):
        words += f", with {zeros} values of 0 dB, which is a gain of 1"
    return gains * given, words


def _evident_unit(values: np.ndarray, given: np.ndarray) -> str:
    if given.any() and (values[given] < 0).all():
        return "db"
    _refuse(values == np.inf, values, "a gain cannot be infinite; for path loss, pass --unit pathloss-db")
    _refuse(values > 1, values, f"values above 1 need --unit: {', '.join(UNITS)}")
    _refuse(values < 0, values, "a linear gain cannot be negative; if the file is in dB, pass --unit db")
    return "linear"


def _refuse(wrong: np.ndarray, values: np.ndarray, why: str) -> None:
    if wrong.any():
        place = np.unravel_index(wrong.argmax(), wrong.shape)
        value = "NaN" if np.isnan(values[place]) else f"{values[place]:g}"
        raise TpaError(f"the value at {[int(i) for i in place]} is {value}: {why}")
