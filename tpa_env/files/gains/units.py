"""From the numbers in a file to linear gains, by the flag, the file's own names, and the values."""

import numpy as np

from tpa_env import limits
from tpa_env.errors import TpaError, first
from tpa_env.files.gains.refusals import Numbers
from tpa_env.files.gains.table import NAN_REMEDY, UNITS, ReadOptions, Table
from tpa_env.files.names import quantity, says_db, words
from tpa_env.network.radio import Radio

NEAR_0_DB = 0.01  # -20 dB. Free space loses more in the first 15 cm, at 1.9 GHz.
MOST_DB = 300  # a path loss that is larger is linear
BEYOND_DB = 450  # no ray tracer gives more: the gain is 0 in single precision
ORDINARY = 1e-6  # -60 dB. Most links of any real network are weaker.
# An extreme value may stand for no path if it fills so many cells, and such a share of them.
_FILLER_CELLS = 3
_FILLER_SHARE = 0.05


def to_linear(tables: list[Table], options: ReadOptions, radio: Radio) -> tuple[list[np.ndarray], str]:
    """Each table's linear gains, and their unit in words. The tables of one file have one unit."""
    arrays = [options.paths_only(table.values) for table in tables]
    if len(tables) == 1:
        gains, unit_words = _converted(Numbers(arrays[0], tables), options, radio)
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
    gains, unit_words = _converted(Numbers(values, tables), options, radio)
    return [gains[place] for place in places], unit_words


def checked_for_nan(values: np.ndarray, options: ReadOptions) -> np.ndarray:
    if not options.allows_nan and (place := first(np.isnan(values))):
        raise TpaError(f"the value at {list(place)} is NaN: {NAN_REMEDY}")
    return values


def _converted(numbers: Numbers, options: ReadOptions, radio: Radio) -> tuple[np.ndarray, str]:
    values = numbers.values
    table = numbers.tables[0]
    given = values[~np.isnan(values)]
    unit = table.unit or options.unit
    if unit:
        at_odds = [name for name in table.names if _is_at_odds(name, unit)]
        why = f", though it is called {at_odds[0]!r}" if at_odds else ""
    else:
        unit, why = _named_unit(table.names, given) or _evident_unit(numbers, given, table.names)
    if unit.startswith("pathloss"):
        why += _check_losses(numbers, unit, options)
        gains = 10 ** (-np.abs(values) / 10) if unit == "pathloss-db" else 1 / np.abs(values)
    elif unit.endswith("db"):
        numbers.refuse(values > MOST_DB, "no gain is that large")
        gains = 10 ** (values / 10)
    else:
        numbers.refuse(values < 0, "a linear gain cannot be negative")
        numbers.refuse(np.isinf(values), "a gain cannot be infinite")
        gains = values
    gains = np.nan_to_num(gains)
    if unit.startswith("snr"):
        gains = gains * 1000 * radio.noise_w
    else:
        why += _check_strong_gains(gains, numbers, unit, options)
    if table.unit is None:
        why += _filler_note(values[gains > 0])
    return gains, UNITS[unit] + why


def _filler_note(values: np.ndarray) -> str:
    """A note on the lowest or the highest value, if it fills many cells, and far more than any other does."""
    if not values.size:
        return ""
    for extreme in (values.min(), values.max()):
        count = np.count_nonzero(values == extreme)
        if count < max(_FILLER_CELLS, _FILLER_SHARE * values.size) or count == values.size:
            continue
        _, other_counts = np.unique(values[values != extreme], return_counts=True)
        if count > 2 * other_counts.max():
            remedy = f"if it stands for no path, pass --no-path {extreme:.15g}"
            return f", with {extreme:.15g} in many cells, read as a gain ({remedy})"
    return ""


def _check_losses(numbers: Numbers, unit: str, options: ReadOptions) -> str:
    """Refuse losses that are in the other unit, and note some that are very large."""
    values = numbers.values
    finite = np.isfinite(values)
    numbers.refuse(finite & (values < 0), "a path loss cannot be negative; is it --unit db?")
    distinct = np.unique(values[finite])  # however often it is there, one large value may stand for no path
    large = np.count_nonzero(distinct > MOST_DB)
    has_positions = (distinct[distinct > BEYOND_DB] % 1).any()  # unlike 999 for no path
    if unit == "pathloss":
        numbers.refuse(finite & (values < 1), "a linear loss is at least 1; no path is inf or an empty cell")
        if not large and options.labels != "none":
            numbers.refuse(finite, "this looks like dB: pass --unit pathloss-db, or --labels none")
    elif large > 1 and options.labels != "none" and (2 * large > len(distinct) or has_positions):
        why = "too large for a path loss in dB: delete positions, or pass --unit pathloss or --labels none"
        numbers.refuse(finite & (values > MOST_DB), why)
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


def _evident_unit(numbers: Numbers, given: np.ndarray, names: tuple[str, ...]) -> tuple[str, str]:
    values = numbers.values
    if given.size and (given < 0).all():
        unit = "db"
        why = "all values are negative"
        contrary = [name for name in names if "linear" in words(name).split()]
    else:
        numbers.refuse(values == np.inf, "a gain cannot be infinite; for path loss, pass --unit pathloss-db")
        numbers.refuse(values > 1, f"values above 1 need --unit: {', '.join(UNITS)}")
        numbers.refuse(values < 0, "a linear gain cannot be negative; if the file is in dB, pass --unit db")
        unit = "linear"
        why = "all values are from 0 to 1"
        contrary = [name for name in names if says_db(name)]
    if contrary:
        raise TpaError(f"it is called {contrary[0]!r}, but {why}; say which is right with --unit")
    return unit, f" ({why})"


def _check_strong_gains(gains: np.ndarray, numbers: Numbers, unit: str, options: ReadOptions) -> str:
    """Gains near 0 dB are the usual trace of a wrong reading. A few scattered ones only get a note."""
    strong = gains > NEAR_0_DB
    if not strong.any():
        return ""
    others = gains[(gains > 0) & ~strong]
    stand_out = others.size > 0 and np.median(others) < ORDINARY
    edges = [strong[..., 0], strong[..., -1], strong[..., 0, :], strong[..., -1, :]]
    line_an_edge = any((edge.sum(axis=-1) > 1).any() for edge in edges)
    impossible = (gains > 1) | ((gains == 1) & (numbers.values == 0))
    if stand_out and options.labels != "none":
        wrong = strong if line_an_edge else impossible
        why = f"among gains of about {10 * np.log10(np.median(others)):.0f} dB"
        why += "; if it is a label, pass --labels rows, columns or both"
        numbers.refuse(wrong & (gains > 1 / NEAR_0_DB), f"a gain far above 0 dB, {why}")
        numbers.refuse(wrong, f"a gain near 0 dB, {why}; if it is a gain, pass --labels none")
    if unit == "db" and np.median(gains[gains > 0]) > 1 / ORDINARY:
        numbers.refuse(strong, "no gain is that large; is it --unit pathloss-db?")
    if options.unit is None and np.isin(gains, (0, 1)).all():
        raise TpaError(
            "it holds only 0 and 1, as a table of links does; pass --unit linear if these are gains"
        )
    # Linear values that are all of this size are a made-up example, not an oversight.
    is_made_up = unit == "linear" and np.median(gains[gains > 0]) >= NEAR_0_DB
    if options.unit is None and not (stand_out or is_made_up):
        over_noise = "snr" if unit == "linear" else "snr-db"
        numbers.refuse(
            strong, f"a gain near 0 dB; pass --unit {over_noise} if it is over noise, or --unit {unit}"
        )
    return f", with {np.count_nonzero(strong)} gains above -20 dB, which a real link hardly has"
