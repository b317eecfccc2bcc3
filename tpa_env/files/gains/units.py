"""From the numbers in a file to linear gains, by the flag, the file's own names, and the values."""

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError
from tpa_env.files.gains.table import UNITS, Hints, Table
from tpa_env.files.names import quantity, says_db, words
from tpa_env.network.radio import Radio

_NEAR_0_DB = 0.01  # -20 dB. Free space loses more in the first 15 cm, at 1.9 GHz.
MOST_DB = 300  # a path loss that is larger is linear
_ORDINARY = 1e-6  # -60 dB. Most links of any real network are weaker.


def to_linear(tables: list[Table], hints: Hints, radio: Radio) -> tuple[list[np.ndarray], str]:
    """Each table's linear gains, and their unit in words. The tables of one file have one unit."""
    arrays = [table.values.astype(np.float64) for table in tables]
    masks = [np.ones(t.values.shape, dtype=bool) if t.empty is None else ~t.empty for t in tables]
    if len(tables) == 1:
        gains, unit_words = _converted(tables[0], arrays[0], masks[0], hints, radio)
        return [gains], unit_words
    # One stack, padded with empty cells, so that an error's place starts with the network's number.
    if len({array.ndim for array in arrays}) > 1:
        raise TpaError("it holds both matrices and stacks of them; choose one with --variable")
    shape = len(arrays), *map(max, zip(*(array.shape for array in arrays), strict=True))
    limits.check_values(shape)
    values, given = np.zeros(shape), np.zeros(shape, dtype=bool)
    places: list[tuple[int | slice, ...]] = [
        (index, *map(slice, array.shape)) for index, array in enumerate(arrays)
    ]
    for place, array, mask in zip(places, arrays, masks, strict=True):
        values[place], given[place] = array, mask
    gains, unit_words = _converted(tables[0], values, given, hints, radio)
    return [gains[place] for place in places], unit_words


def _converted(
    table: Table, values: np.ndarray, given: np.ndarray, hints: Hints, radio: Radio
) -> tuple[np.ndarray, str]:
    _refuse(np.isnan(values), values, "a gain must be a number; no path is 0, -inf dB or an empty cell")
    if unit := table.unit or hints.unit:
        why = next((f", though it is called {name!r}" for name in table.names if _is_at_odds(name, unit)), "")
    else:
        unit, why = _named_unit(table.names, values[given]) or _evident_unit(values, given, table.names)
    if unit in ("linear", "snr"):
        _refuse(values < 0, values, "a linear gain cannot be negative")
        gains = values
    else:
        if unit == "pathloss-db":
            _refuse(
                np.isfinite(values) & (values < 0), values, "a path loss cannot be negative; is it --unit db?"
            )
            # One such value may stand for no path.
            if (
                hints.labels != "none"
                and len(np.unique(values[np.isfinite(values) & (values > MOST_DB)])) > 1
            ):
                why = "too large for a path loss in dB; delete any ids or positions, or pass --labels none"
                _refuse(np.isfinite(values) & (values > MOST_DB), values, why)
        decibels = -np.abs(values) if unit == "pathloss-db" else values
        _refuse(decibels > MOST_DB, values, "no gain is that large")
        gains = 10 ** (decibels / 10)
    _refuse(np.isinf(gains), values, "a gain cannot be infinite")
    gains = gains * given
    if unit.startswith("snr"):
        return gains * 1000 * radio.noise_w, UNITS[unit] + why
    return gains, UNITS[unit] + why + _doubt_strong_gains(gains, values, unit, hints)


def _is_at_odds(name: str, unit: str) -> bool:
    return quantity(name) == "power" or (quantity(name) in ("over noise", "snr") and "snr" not in unit)


def _named_unit(names: tuple[str, ...], values: np.ndarray) -> tuple[str, str] | None:
    """The unit that a name settles, and why. A name for something that is not a gain is refused."""
    for name in names:
        kind, why = quantity(name), f" (it is called {name!r})"
        if kind == "power":
            raise TpaError(
                f"{name!r} is a power, not a gain: subtract the transmit power from the dBm, "
                "or pass --unit db if that was 0 dBm"
            )
        if kind == "snr":
            raise TpaError(
                f"{name!r} includes a transmit power: pass --unit snr-db, or snr, if that was 1 mW"
            )
        if kind == "over noise":
            if not (says_db(name) or (values < 0).any()):
                raise TpaError(
                    f"{name!r} is over the noise: pass --unit snr if it is linear, or --unit snr-db"
                )
            return "snr-db", why
        if kind == "loss" and (values >= 0).all() and (values > 1).any():
            return ("pathloss-db", why) if says_db(name) or values[values > 1].min() < MOST_DB else None
    return None


def _evident_unit(values: np.ndarray, given: np.ndarray, names: tuple[str, ...]) -> tuple[str, str]:
    if given.any() and (values[given] < 0).all():
        unit, why = "db", "all values are negative"
    else:
        _refuse(values == np.inf, values, "a gain cannot be infinite; for path loss, pass --unit pathloss-db")
        _refuse(values > 1, values, f"values above 1 need --unit: {', '.join(UNITS)}")
        _refuse(values < 0, values, "a linear gain cannot be negative; if the file is in dB, pass --unit db")
        unit, why = "linear", "all values are from 0 to 1"
    for name in names:
        if says_db(name) if unit == "linear" else "linear" in words(name).split():
            raise TpaError(f"it is called {name!r}, but {why}; say which is right with --unit")
    return unit, f" ({why})"


def _doubt_strong_gains(gains: np.ndarray, values: np.ndarray, unit: str, hints: Hints) -> str:
    """A gain near 0 dB is the usual trace of a wrong reading. Gives a note, if the flags let it pass."""
    strong = gains > _NEAR_0_DB
    if not strong.any():
        return ""
    others = gains[(gains > 0) & ~strong]
    if hints.labels != "none" and others.size and np.median(others) < _ORDINARY:
        _refuse(
            strong,
            values,
            f"a gain near 0 dB, among gains of about {10 * np.log10(np.median(others)):.0f} dB. "
            "If it is a label, pass --labels rows, columns or both; if it means no path, empty the cell; "
            "if it is a gain, pass --labels none",
        )
    if unit == "db" and hints.labels != "none" and np.median(gains[strong]) > 1 / _ORDINARY:
        _refuse(strong, values, "no gain is that large; is it --unit pathloss-db?")
    if hints.unit is None and np.isin(gains, (0, 1)).all():
        raise TpaError(
            "it holds only 0 and 1, as a table of links does; pass --unit linear if these are gains"
        )
    # Linear values that are all of this size are a made-up example, not an oversight.
    if hints.unit is None and (unit != "linear" or np.median(gains[gains > 0]) < _NEAR_0_DB):
        over_noise = "snr" if unit == "linear" else "snr-db"
        _refuse(
            strong,
            values,
            f"a gain near 0 dB; pass --unit {over_noise} if it is over noise, or --unit {unit}",
        )
    return f", with {np.count_nonzero(strong)} gains above -20 dB, which no real link has"


def _refuse(wrong: np.ndarray, values: np.ndarray, why: str) -> None:
    if wrong.any():
        place = np.unravel_index(wrong.argmax(), wrong.shape)
        value = "NaN" if np.isnan(values[place]) else f"{values[place]:g}"
        raise TpaError(f"the value at {[int(i) for i in place]} is {value}: {why}")
