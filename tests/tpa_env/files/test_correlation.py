import numpy as np
import pytest

from tests.tpa_env.files.saving import npz, version_5, version_7_3, write
from tpa_env import Network, Radio, TpaError, limits, load_network, load_networks
from tpa_env.files.origin import Origin

pytestmark = pytest.mark.usefixtures("no_child")
NOISE_MW = 1000 * Radio().noise_w


def drawn(ues=3, rrhs=5, antennas=2, seed=0):
    """Gains, their correlation with trace N, and the two together as the book's code has them."""
    rng = np.random.default_rng(seed)
    beta = 10 ** rng.uniform(-12, -8, (ues, rrhs))
    roots = rng.normal(size=(ues, rrhs, antennas, antennas, 2)).view(complex)[..., 0]
    shape = roots @ roots.conj().swapaxes(2, 3)
    shape *= antennas / np.trace(shape, axis1=2, axis2=3).real[..., None, None]
    book = np.empty((antennas, antennas, rrhs, ues), complex)
    for k, m in np.ndindex(ues, rrhs):
        book[:, :, m, k] = beta[k, m] / NOISE_MW * shape[k, m]
    return beta, shape, book


def assert_is(net, beta, shape):
    np.testing.assert_allclose(net.beta, beta, rtol=1e-5)
    np.testing.assert_allclose(net.correlation, shape, atol=1e-5)
    assert net.antennas == shape.shape[-1] and "correlation" in net.reading


@pytest.mark.parametrize("form", [npz, version_5, version_7_3])
@pytest.mark.parametrize("sizes", [(3, 5, 2), (5, 3, 2), (4, 4, 2), (3, 3, 3), (2, 3, 1)])
def test_the_books_file_is_a_whole_network(tmp_path, form, sizes):
    beta, shape, book = drawn(*sizes)
    assert_is(load_network(write(tmp_path, form, R=book)), beta, shape)
    beside = {"gainOverNoisedB": 10 * np.log10(beta.T / NOISE_MW), "D": np.ones(beta.T.shape)}
    path = write(tmp_path, form, R=book, pilotIndex=np.ones(len(beta)), **beside)
    assert_is(load_network(path), beta, shape)
    assert_is(load_network(path, correlation=f"{path}:R"), beta, shape)
    assert_is(load_network(path, unit="snr-db", layout="rrh-ue"), beta, shape)
    alone = load_network(path, variable="gainOverNoisedB", layout="rrh-ue")
    assert alone.correlation is None and "R looks like a spatial correlation" in alone.reading


@pytest.mark.parametrize("sizes", [(3, 5, 2), (3, 3, 3)])
def test_numpys_order_with_or_without_the_gains_in_it(tmp_path, sizes):
    beta, shape, _ = drawn(*sizes)
    whole = beta[..., None, None] * shape
    gains = write(tmp_path, npz, "gains", beta=beta)
    assert_is(load_network(write(tmp_path, npz, R=whole)), beta, shape)
    assert_is(load_network(write(tmp_path, npz, beta=beta, correlation=shape.astype("F"))), beta, shape)
    np.save(tmp_path / "one.npy", whole)
    assert_is(load_network(tmp_path / "one.npy"), beta, shape)
    for matrices in (shape, whole):
        assert_is(load_network(gains, correlation=write(tmp_path, npz, anything=matrices)), beta, shape)


def test_several_set_ups(tmp_path):
    drops = [drawn(seed=seed) for seed in range(4)]
    book = np.stack([drop[2] for drop in drops], axis=-1)
    gains = np.dstack([10 * np.log10(drop[0].T / NOISE_MW) for drop in drops])
    for form, variables in (
        (version_5, {"R": book}),
        (version_7_3, {"R": book, "gainOverNoisedB": gains}),
        (version_5, {"R": [drop[2] for drop in drops]}),
        (npz, {"R": np.array([drop[1] for drop in drops]), "beta": np.array([drop[0] for drop in drops])}),
    ):
        for net, drop in zip(load_networks(write(tmp_path, form, **variables)), drops, strict=True):
            assert_is(net, *drop[:2])


def test_a_link_with_no_path_has_a_zero_matrix(tmp_path):
    beta, shape, book = drawn()
    beta[1, 2] = 0
    shape[1, 2] = np.eye(2)
    book[:, :, 2, 1] = 0
    assert_is(load_network(write(tmp_path, npz, R=book)), beta, shape)


BETA, SHAPE, BOOK = drawn()
SQUARE, _, SQUARE_BOOK = drawn(4, 4)
SKEWED = SHAPE + np.array([[0, 0.1], [0, 0]])
BOTH_WAYS = np.einsum("km,ab->kmab", [[2, 1], [1, 2]], [[3, 1], [1, 3]])


@pytest.mark.parametrize(
    ("gains", "correlation", "options", "cause"),
    [
        (BETA, {"R": SHAPE[:2]}, {}, "2 UEs x 5 RRHs, but the gains are 1 x 3 UEs"),
        (BETA.T, {"R": SHAPE}, {}, "transposed, pass --layout"),
        (SQUARE.T, {"R": SQUARE_BOOK}, {}, "traces are the gains transposed"),
        (SQUARE.T, {"R": SQUARE_BOOK * NOISE_MW}, {}, "traces are the gains transposed"),
        (BETA, {"R": SHAPE[0]}, {}, r"N x N x M x K .* but R has the shape \(5, 2, 2\)"),
        (BETA, {"R": SKEWED}, {}, "UE 0 and RRH 0 is not Hermitian"),
        (BETA, {"R": SHAPE * np.nan}, {}, "NaN"),
        (BETA, {"R": SHAPE * 0}, {}, "is zero, but their gain is not"),
        (BETA, {"R": SHAPE * 0 + [[1, 2], [2, 1]]}, {}, "not positive semidefinite"),
        (BETA[:2, :2], {"R": BOTH_WAYS}, {}, "fits both"),
        (BETA, {"R": SHAPE, "R_old": SHAPE}, {}, "FILE:R"),
        (BETA, {"R": SHAPE}, {"antennas": 4}, "antennas is 4, but the correlation is for 2"),
        (None, {"R": SHAPE}, {}, "has no gains"),
        (None, {"R": BOOK}, {"unit": "db"}, "are linear"),
        (None, {"R": SHAPE * (BETA * 1e-4 / BETA.max())[..., None, None]}, {}, "--unit linear if"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_correlation_names_its_cause(tmp_path, gains, correlation, options, cause):
    path = write(tmp_path, npz, **correlation)
    with pytest.raises(TpaError, match=cause):
        if gains is None:
            load_network(path, **options)
        else:
            load_network(write(tmp_path, npz, "gains", beta=gains), correlation=path, **options)


def test_a_correlation_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MATRIX_VALUES", 59)
    with pytest.raises(TpaError, match="3 UEs x 5 RRHs with 2 antennas is past the limit"):
        load_network(write(tmp_path, npz, R=BOOK))


def test_a_variable_is_named_after_a_colon(tmp_path):
    gains = write(tmp_path, npz, beta=BETA)
    book = write(tmp_path, version_5, mine=BOOK, R=BOOK * 0)
    assert_is(Origin(gains=str(gains), correlation=f"{book}:mine").load().network(), BETA, SHAPE)


def test_positions_give_local_scattering(tmp_path):
    path = tmp_path / "places.csv"
    parameters = {"antennas": 3, "spread_deg": 12, "height_m": 5}
    path.write_text("kind,x,y\nue,10,20\nue,200,30\nrrh,40,50\n")
    expected = Network.from_positions([[10, 20], [200, 30]], [[40, 50]], antennas=3).with_scattering(12, 5)
    for gains in (None, str(write(tmp_path, npz, beta=BETA[:2, :1]))):
        source = Origin(gains=gains, positions=str(path), parameters=parameters).load()
        np.testing.assert_allclose(source.network(7).correlation, expected.correlation, atol=1e-9)
        assert "local scattering" in source.reading


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"gains": "munich-stack", "parameters": {"antennas": 2, "spread_deg": 15}}, "pass --positions"),
        ({"gains": "munich", "parameters": {"spread_deg": 15}}, "antennas=4"),
        ({"gains": "munich", "parameters": {"antennas": 2, "height_m": 5}}, "needs --set spread_deg"),
        ({"gains": "munich", "correlation": "R.npz", "parameters": {"spread_deg": 15}}, "not both"),
        ({"correlation": "R.npz"}, "--gains, which is missing"),
    ],
)
def test_flags_that_do_not_go_together(flags, cause):
    with pytest.raises(TpaError, match=cause):
        Origin(**flags).load()
