"""Size limits, checked before memory is taken. docs/data.md lists them."""

import math

from tpa_env.errors import TpaError, whole

UES = 5_000
RRHS = 20_000
ANTENNAS = 1_024
CHANNELS = 20_000_000  # UEs x RRHs x antennas, in one network
MATRIX_VALUES = 30_000_000  # in one network's correlation, or in one plan's estimators
PILOTS = 1_000
REALIZATIONS = 1_000_000
NETWORKS = 100_000
STORED_VALUES = 100_000_000  # in a file or a folder
BATCH_BYTES = 3 * 10**9  # in a vector environment, as `envs/memory.py` estimates them
SOLVES = 2_000_000  # in one sweep
WORKERS = 256
FILE_BYTES = 2**30
TEXT_BYTES = 2**27
TEXT_CELLS = 5_000_000
SHEET_CELLS = 1_000_000  # in a workbook's sheet, which is ten times slower to read than text
SETTINGS_BYTES = 2**20


def check_size(ues: int, rrhs: int, antennas: int = 1) -> None:
    """Refuse a network that is empty or past the limits."""
    channels = whole("the number of UEs", ues, 1, UES) * whole("the number of RRHs", rrhs, 1, RRHS)
    if channels * whole("antennas", antennas, 1, ANTENNAS) > CHANNELS:
        raise TpaError(
            f"{ues:,} UEs x {rrhs:,} RRHs x {antennas:,} antennas is past the limit of {CHANNELS:,} channels"
        )


def check_correlation(ues: int, rrhs: int, antennas: int) -> None:
    """Refuse more N x N matrices than fit in memory."""
    if ues * rrhs * antennas**2 > MATRIX_VALUES:
        raise TpaError(
            f"the correlation of {ues:,} UEs x {rrhs:,} RRHs with {antennas:,} antennas is past the limit of "
            f"{MATRIX_VALUES:,} values"
        )


def check_estimators(ues: int, rrhs: int, size: int, pilots: int) -> None:
    """Refuse estimators that do not fit in memory: over `size` correlated antennas and `pilots` at once."""
    if rrhs * size * pilots * size * max(ues, pilots) > MATRIX_VALUES:
        raise TpaError(
            f"estimating {ues:,} UEs x {rrhs:,} RRHs over {pilots:,} pilots and {size} antennas at once "
            f"is past the limit of {MATRIX_VALUES:,} values; one pilot for each UE needs far fewer"
        )


def check_links(ues: int, most: int) -> None:
    """Refuse moments that do not fit in memory, where a UE has up to `most` links."""
    if ues * most * max(ues, most) > MATRIX_VALUES:
        raise TpaError(
            f"the moments of {ues:,} UEs with up to {most:,} links each are past the limit of "
            f"{MATRIX_VALUES:,} values; lower kappa_u"
        )


def check_pairs(pairs: int, rrhs: int) -> None:
    """Refuse a surrogate that does not fit in memory, where `pairs` of UEs have dependent estimates."""
    if pairs * rrhs > MATRIX_VALUES:
        raise TpaError(
            f"the surrogate of {pairs:,} pairs of UEs with shared pilots at {rrhs:,} RRHs is past the "
            f"limit of {MATRIX_VALUES:,} values; use the method ergodic"
        )


def check_values(shape: tuple[int, ...]) -> None:
    """Refuse an array in a file, before it is read."""
    most = CHANNELS if len(shape) <= 2 else STORED_VALUES
    if math.prod(shape) > most:
        raise TpaError(f"an array of shape {shape} is past the limit of {most:,} values")
