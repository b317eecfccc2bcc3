"""From the numbers in a file to linear gains, by the flag, the file's own names, and the values."""

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError
from tpa_env.files.gains.table import NAN_REMEDY, UNITS, ReadOptions, Table
from tpa_env.files.names import quantity, says_db, words
from tpa_env.network.radio import Radio

NEAR_0_DB = 0.01  # -20 dB. Free space loses more in the first 15 cm, at 1.9 GHz.
MOST_DB = 300  # a path loss that is larger is linear
BEYOND_DB = 450  # no ray tracer gives more: the gain is 0 in single precision
ORDINARY = 1e-6  # -60 dB. Most links of any real network are weaker.


def to_linear(tables: list[Table], options: ReadOptions, radio: Radio) -> tuple[list[np.ndarray], str]:
    """Each table's linear gains, and their unit in words. The tables of one file have one unit."""
    arrays = [table.values.astype(np.float64) for table in tables]
    if len(tables) == 1:
        gains, unit_words = _converted(tables[0], arrays[0], options, radio)
        return [gains], unit_words
    # One stack, padded with no path, so that an error's place starts with the network's number.
    if len({array.ndim for array in arrays}) > 1:
        raise TpaError("it holds both matrices and stacks of them; choose one with --variable")
    largest = np.max([array.shape for array in arrays], axis=0)
    shape = (len(arrays), *largest.tolist())
    limits.check_values(shape)
    values = np.full(shape, np.nan)
    places: list[tuple[int | slice, ...]] = [(i, *map(slice, own.shape)) for i, own in enumerate(arrays)]
    for place, array in zip(places, arrays, strict=True):
        values[place] = array
    gains, unit_words = _converted(tables[0], values, options, radio)
    return [gains[place] for place in places], unit_words


def checked_for_nan(values: np.ndarray, options: ReadOptions) -> np.ndarray:
    if options.nan is None:
        _refuse(np.isnan(values), values, NAN_REMEDY)
    return values


def _converted(
    table: Table, values: np.ndarray, options: ReadOptions, radio: Radio
) -> tuple[np.ndarray, str]:
    given = values[~np.isnan(values)]
    unit = table.unit or options.unit
    if unit:
        at_odds = [name for name in table.names if _is_at_odds(name, unit)]
        why = f", though it is called {at_odds[0]!r}" if at_odds else ""
    else:
        unit, why = _named_unit(table.names, given) or _evident_unit(values, given, table.names)
    if unit.startswith("pathloss"):
        why += _check_losses(values, unit, options)
        gains = 10 ** (-np.abs(values) / 10) if unit == "pathloss-db" else 1 / np.abs(values)
    elif unit.endswith("db"):
        _refuse(values > MOST_DB, values, "no gain is that large")
        gains = 10 ** (values / 10)
    else:
        _refuse(values < 0, values, "a linear gain cannot be negative")
        _refuse(np.isinf(values), values, "a gain cannot be infinite")
        gains = values
    gains = np.nan_to_num(gains)
    if unit.startswith("snr"):
        return gains * 1000 * radio.noise_w, UNITS[unit] + why
    return gains, UNITS[unit] + why + _check_strong_gains(gains, values, unit, options)


def _check_losses(values: np.ndarray, unit: str, options: ReadOptions) -> str:
    """Refuse losses that are in the other unit, and note some that are very large."""
    finite = np.isfinite(values)
    _refuse(finite & (values < 0), values, "a path loss cannot be negative; is it --unit db?")
    distinct = np.unique(values[finite])  # however often it is there, one large value may stand for no path
    large = np.count_nonzero(distinct > MOST_DB)
    has_positions = (distinct[distinct > BEYOND_DB] % 1).any()  # unlike 999 for no path
    if unit == "pathloss":
        _refuse(finite & (values < 1), values, "a linear loss is at least 1; no path is inf or an empty cell")
        if not large and options.labels != "none":
            _refuse(finite, values, "this looks like dB: pass --unit pathloss-db, or --labels none")
    elif large > 1 and options.labels != "none" and (2 * large > len(distinct) or has_positions):
        why = "too large for a path loss in dB: delete positions, or pass --unit pathloss or --labels none"
        _refuse(finite & (values > MOST_DB), values, why)
    elif large > 1:
        return f", with losses of up to {distinct[-1]:g} dB (if those are ids or positions, delete them)"
    return ""


def _is_at_odds(name: str, unit: str) -> bool:
    return quantity(name) == "power" or (quantity(name) in ("over noise", "snr") and "snr" not in unit)


def _named_unit(names: tuple[str, ...], values: np.ndarray) -> tuple[str, str] | None:
    """The unit that a name settles, and why. A name for something that is not a gain is refused."""
    for name in names:
        kind = quantity(name)
        why = f" (it is called {name!r})"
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
    if given.size and (given < 0).all():
        unit = "db"
        why = "all values are negative"
        contrary = [name for name in names if "linear" in words(name).split()]
    else:
        _refuse(values == np.inf, values, "a gain cannot be infinite; for path loss, pass --unit pathloss-db")
        _refuse(values > 1, values, f"values above 1 need --unit: {', '.join(UNITS)}")
        _refuse(values < 0, values, "a linear gain cannot be negative; if the file is in dB, pass --unit db")
        unit = "linear"
        why = "all values are from 0 to 1"
        contrary = [name for name in names if says_db(name)]
    if contrary:
        raise TpaError(f"it is called {contrary[0]!r}, but {why}; say which is right with --unit")
    return unit, f" ({why})"


def _check_strong_gains(gains: np.ndarray, values: np.ndarray, unit: str, options: ReadOptions) -> str:
    """Gains near 0 dB are the usual trace of a wrong reading. A few scattered ones only get a note."""
    strong = gains > NEAR_0_DB
    if not strong.any():
        return ""
    others = gains[(gains > 0) & ~strong]
    stand_out = others.size > 0 and np.median(others) < ORDINARY
    edges = [strong[..., 0], strong[..., -1], strong[..., 0, :], strong[..., -1, :]]
    line_an_edge = any((edge.sum(axis=-1) > 1).any() for edge in edges)
    impossible = (gains > 1) | ((gains == 1) & (values == 0))
    if stand_out and options.labels != "none":
        _refuse(
            strong if line_an_edge else impossible,
            values,
            f"a gain near 0 dB, among gains of about {10 * np.log10(np.median(others)):.0f} dB. "
            "If it is a label, pass --labels rows, columns or both; if it means no path, empty the cell; "
            "if it is a gain, pass --labels none",
        )
    if unit == "db" and np.median(gains[gains > 0]) > 1 / ORDINARY:
        _refuse(strong, values, "no gain is that large; is it --unit pathloss-db?")
    if options.unit is None and np.isin(gains, (0, 1)).all():
        raise TpaError(
            "it holds only 0 and 1, as a table of links does; pass --unit linear if these are gains"
        )
    # Linear values that are all of this size are a made-up example, not an oversight.
    is_made_up = unit == "linear" and np.median(gains[gains > 0]) >= NEAR_0_DB
    if options.unit is None and not (stand_out or is_made_up):
        over_noise = "snr" if unit == "linear" else "snr-db"
        _refuse(
            strong,
            values,
            f"a gain near 0 dB; pass --unit {over_noise} if it is over noise, or --unit {unit}",
        )
    return f", with {np.count_nonzero(strong)} gains above -20 dB, which a real link hardly has"


def _refuse(wrong: np.ndarray, values: np.ndarray, why: str) -> None:
    if wrong.any():
        place = np.unravel_index(wrong.argmax(), wrong.shape)
        value = "NaN" if np.isnan(values[place]) else f"{values[place]:g}"
        raise TpaError(f"the value at {[int(i) for i in place]} is {value}: {why}")
