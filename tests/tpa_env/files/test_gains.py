import pickle

import gymnasium
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from tests.helpers import DATA
from tests.tpa_env.files.saving import saved, version_7_3
from tpa_env import Radio, TpaError, load_network, load_networks

DB = np.array([[-80.5, -95, -110.25], [-101, -np.inf, -72]])
BETA = 10 ** (DB / 10)
CLEAN = "-80.5,-95,-110.25\n-101,-inf,-72\n"
LABELLED = "UE,north,east,west\nAnn\u00e9,-80.5,-95,-110.25\nBo,-101,-inf,-72\n"
LONG = "ue,rrh,gain\n0,0,-80.5\n0,1,-95\n0,2,-110.25\n1,0,-101\n1,2,-72\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="gains.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_network(tmp_path / name, **options)

    return read


SAVED_OTHERWISE = {
    "a BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no BOM": lambda text: text.encode("utf-16-be"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "a declared separator": lambda text: "sep=;\n" + text.replace(",", ";"),
    "spaces": lambda text: text.replace(",", "   "),
    "a title": lambda text: "Gains of 3 March, in dB\n\n" + text,
    "a comment": lambda text: "# drop 7\n" + text,
    "a Markdown fence": lambda text: f"```csv\n{text}```\n",
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n") + ",,\n",
    "quotes": lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines()),
    "an empty cell": lambda text: text.replace("-inf", ""),
    "full-width digits": lambda text: text.replace("80.5", "\uff18\uff10\uff0e\uff15"),
    "a typographic minus": lambda text: text.replace("-", "\u2212"),
}


@pytest.mark.parametrize("how", SAVED_OTHERWISE)
@pytest.mark.parametrize("text", [CLEAN, LABELLED, LONG], ids=["clean", "labelled", "long"])
def test_a_table_reads_alike_however_it_was_saved(read, text, how):
    if how == "spaces":
        text = text.replace("UE,", "")
    net = read(SAVED_OTHERWISE[how](text))
    np.testing.assert_allclose(net.beta, BETA)
    if "north" in text:
        assert (net.ue_labels, net.rrh_labels) == (("Ann\u00e9", "Bo"), ("north", "east", "west"))


@pytest.mark.parametrize(
    "text",
    [
        LABELLED.replace("west\n", "west\n,dB,dB,dB\n"),
        LABELLED.replace("\n", ",checked\n"),
        "north,east,west,UE\n-80.5,-95,-110.25,Ann\u00e9\n-101,-inf,-72,Bo\n",
        LABELLED.removeprefix("UE,"),
    ],
    ids=["a row of units", "a column of remarks", "labels on the right", "no corner"],
)
def test_labels_are_found_in_other_arrangements(read, text):
    net = read(text)
    np.testing.assert_allclose(net.beta, BETA)
    assert (net.ue_labels, net.rrh_labels) == (("Ann\u00e9", "Bo"), ("north", "east", "west"))


@pytest.mark.parametrize("index", [True, False])
def test_reads_what_pandas_writes(read, index):
    np.testing.assert_allclose(read(pd.DataFrame(DB).to_csv(index=index)).beta, BETA)


@pytest.mark.parametrize(
    ("values", "options", "said"),
    [
        (BETA, {}, "linear gain"),
        (DB, {}, "gain in dB"),
        (-DB, {"unit": "pathloss-db"}, "path loss"),
        (DB - 10 * np.log10(1000 * Radio().noise_w), {"unit": "snr-db"}, "over noise"),
        (DB.T, {"layout": "rrh-ue"}, "RRH by UE"),
    ],
)
def test_units_and_layouts_in_every_container(read, no_child, values, options, said):
    for name, content in {
        "g.tsv": saved(np.savetxt, values, delimiter="\t"),
        "g.npy": saved(np.save, values),
        "g.npz": saved(np.savez_compressed, anything=values, seed=3),
        "g.mat": version_7_3(beta=values, note="two UEs")
        if options
        else saved(savemat, {"G": values, "K": 2}),
    }.items():
        net = read(content, name, **options)
        np.testing.assert_allclose(net.beta, BETA)
        assert said in net.reading and "2 UEs x 3 RRHs" in net.reading


@pytest.mark.parametrize("name", ["v6", "v7", "hdf5", "ascii", "text", "struct_sparse"])
def test_reads_what_octave_writes(no_child, name):
    np.testing.assert_allclose(load_network(DATA / "octave" / f"{name}.mat").beta, BETA)


def test_a_stack_a_folder_and_a_long_table_give_the_same_networks(tmp_path):
    stack = np.array([DB - i for i in range(4)])
    np.save(tmp_path / "stack.npy", stack)
    (tmp_path / "stack.mat").write_bytes(version_7_3(beta=stack.transpose(1, 2, 0)))
    rows = [(*place, stack[place]) for place in np.ndindex(stack.shape)]
    pd.DataFrame(rows, columns=["network", "user", "AP", "dB"]).to_csv(tmp_path / "long.csv", index=False)
    (tmp_path / "folder").mkdir()
    for number, gains in zip((1, 2, 10, 11), stack, strict=True):
        np.savetxt(tmp_path / "folder" / f"drop{number}.csv", gains, delimiter=",")
    for path in [*tmp_path.iterdir(), *(DATA / "octave").glob("stack_*")]:
        np.testing.assert_allclose([net.beta for net in load_networks(path)], 10 ** (stack / 10))
    env = gymnasium.make("TPA-User-v0", gains=tmp_path / "folder")
    assert len({env.reset(seed=seed)[0]["beta"].tobytes() for seed in range(30)}) == 4


def test_a_row_of_bare_separators_is_the_users_to_settle(read):
    text = CLEAN.replace("\n", "\n,,\n", 1)
    with pytest.raises(TpaError, match=r"line 2 .*--empty-rows keep"):
        read(text)
    np.testing.assert_allclose(read(text, empty_rows="skip").beta, BETA)
    np.testing.assert_allclose(read(text, empty_rows="keep").beta, np.insert(BETA, 1, 0, axis=0))


def test_the_example_has_its_positions_and_its_missing_paths():
    net = load_network("munich")
    assert net.shape == (40, 100) and net.rrh_positions.shape == (100, 2)
    assert np.mean(net.beta == 0) == pytest.approx(0.68, abs=0.005)


def test_the_shipped_stack_says_that_it_is_for_reporting():
    stack = load_networks("munich-stack")
    assert (len(stack), stack.shape) == (20, (40, 100)) and "for reporting only" in stack.reading


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        ("80,95\n101,72\n", "g.csv", "--unit"),
        ("1e-9,-1e-9\n1e-9,1e-9\n", "g.csv", "cannot be negative"),
        ("-80,nan\n-90,-70\n", "g.csv", "line 1, column 2 is NaN"),
        ("-80,-85\n-90,n/a\n-70,-75\n", "g.csv", "line 2, column 2"),
        ("-80,-85,-81\n-90,-70\n-70,-75,-71\n", "g.csv", "line 2 has 2 cells"),
        ("0,0,-80\n0,1,-81\n1,0,-82\n1,1,-83\n", "g.csv", "--layout long"),
        (LONG + "1,2,-60\n", "g.csv", "repeats a link"),
        (LABELLED + "Total,-181.5,-95,-182.25\n", "g.csv", "row 'Total' does not look like gains"),
        ("", "g.csv", "empty"),
        (CLEAN, "g.ods", "file type"),
        (CLEAN, "g.xlsx", "another format"),
        (saved(np.save, np.ones(3)), "g.npy", "shape"),
        (saved(np.save, BETA * 1j), "g.npy", "real numbers"),
        (saved(np.save, BETA)[:-9], "g.npy", "g.npy"),
        (saved(np.savez, a=DB, b=DB), "g.npz", "--variable: a"),
        (saved(savemat, {"G": DB})[:150], "g.mat", "MATLAB"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_bad_input_names_its_cause(read, content, name, cause):
    with pytest.raises(TpaError, match=cause):
        read(content, name)


def test_nothing_is_unpickled(read, tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    array = np.array([[Trap()] * 2] * 2)
    for name, content in {
        "a.npy": saved(np.save, array),
        "b.npz": saved(np.savez, beta=array),
        "c.npy": pickle.dumps(array),
    }.items():
        with pytest.raises(TpaError):
            read(content, name)
    assert not (tmp_path / "sprung").exists()


def test_a_huge_shape_is_refused_from_its_header(read, tmp_path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    with pytest.raises(TpaError, match="past the limit"):
        read(saved(np.lib.format.write_array_header_1_0, header), "g.npy")
    with h5py.File(tmp_path / "g.mat", "w") as file:
        file.create_dataset("beta", header["shape"], float, chunks=True)
    with pytest.raises(TpaError, match="past the size limit"):
        load_network(tmp_path / "g.mat")


def test_hdf5_that_points_to_another_file_is_refused(tmp_path):
    (tmp_path / "other").write_bytes(DB.tobytes())
    with h5py.File(tmp_path / "g.mat", "w") as file:
        file.create_dataset("beta", DB.shape, float, external=[(tmp_path / "other", 0, DB.nbytes)])
    with pytest.raises(TpaError, match="other files"):
        load_network(tmp_path / "g.mat")
