"""A random network, saved in a random mix of styles, reads back equal or is refused: never different."""

import unicodedata

import numpy as np
import pandas as pd

from tpa_env import Radio, TpaError, load_network

UE_NAMES = ["UE{}", "user {}", "RX{}", "ue_{}", "caf\u00e9 {}", "{}"]
RRH_NAMES = ["AP{}", "gNB {}", "TX{}", "RU-{}", "BS_{}", "m\u00e2t {}", "{}"]
UE_HEADERS = ["ue", "User ID", "rx", "terminal"]
RRH_HEADERS = ["ap", "RRH", "tx", "cell_id", "gNB"]
UNITS = {  # from dB, and what people call it
    "db": (lambda db: db, ["gain_db", "Gain (dB)", "value"]),
    "linear": (lambda db: 10 ** (db / 10), ["gain", "beta"]),
    "pathloss-db": (lambda db: -db, ["pathloss_db", "PL [dB]", "value"]),
    "snr-db": (lambda db: db - 10 * np.log10(1000 * Radio().noise_w), ["gainOverNoisedB"]),
}


def styled(seed):
    """Gains in dB, a file of them, and the flags that its owner might pass."""
    rng = np.random.default_rng(seed)

    def pick(options):
        return options[rng.integers(len(options))]

    def chance(share=0.5):
        return bool(rng.random() < share)

    decibels = rng.uniform(-135, -65, rng.integers(2, 7, 2)).round(pick([0, 1, 2, 6]))
    unit = pick(list(UNITS))
    first = pick([0, 1])
    name = pick(UNITS[unit][1])
    ue = pick(UE_HEADERS)
    rrh = pick(RRH_HEADERS)
    ues, rrhs = (
        [pattern.format(first + i) for i in range(count)]
        for pattern, count in zip((pick(UE_NAMES), pick(RRH_NAMES)), decibels.shape, strict=True)
    )
    frame = pd.DataFrame(UNITS[unit][0](decibels), ues, rrhs).rename_axis(index=ue, columns=rrh)
    shape = pick(["long", "pivot", "matrix", "matrix"])
    transposed = chance(0.4)
    options = {}
    # Nothing but a flag can tell of a unit or a layout that left no trace in the file.
    flags = {"unit": unit} if chance() or (unit == "snr-db" and shape == "matrix") else {}
    if shape == "long":
        frame = frame.stack().rename(name).reset_index()
        frame.loc[::2, ue] = [unicodedata.normalize("NFD", label) for label in frame[ue][::2]]
        if chance(0.3):
            frame["distance_m"] = rng.uniform(20, 200, len(frame))
        frame = frame[rng.permutation(frame.columns)]
        options = {"index": chance()}
    elif shape == "pivot":
        frame = pd.concat({name: frame.T if transposed else frame}, axis=1)
    else:
        options = {"index": chance(0.7), "header": chance(0.7)}
        frame = frame.T if transposed else frame
        corner = pick(["", frame.index.name, f"{frame.index.name}\\{frame.columns.name}"])
        options["index_label"] = corner or None
        frame = frame.rename_axis(index=None, columns=None)
        if transposed and not ("\\" in corner and options["index"] and options["header"]):
            flags["layout"] = "rrh-ue"
        if options["header"] and chance(0.25):
            frame.insert(0, "y", rng.uniform(0, 500, len(frame)).round(1))
            frame.insert(0, "x", rng.uniform(0, 500, len(frame)).round(1))
    separator = pick(",;\t")
    text = frame.to_csv(sep=separator, decimal="." if separator == "," else pick(".,"), **options)
    text = pick(["", "", "# drop 7\n", "Campus survey\n\n"]) + text.replace("\n", pick(["\n", "\r\n"]))
    return decibels, text.encode(pick(["utf-8", "utf-8-sig", "utf-16"])), flags


def test_a_network_reads_back_equal_or_is_refused(tmp_path):
    count = 500
    refused = 0
    for seed in range(count):
        decibels, content, flags = styled(seed)
        (tmp_path / "gains.csv").write_bytes(content)
        try:
            net = load_network(tmp_path / "gains.csv", **flags)
        except TpaError as error:
            assert "\n" not in str(error)
            refused += 1
        else:
            np.testing.assert_allclose(net.beta, 10 ** (decibels / 10), err_msg=f"seed {seed}")
    assert refused < count / 4  # refusing everything would pass too
