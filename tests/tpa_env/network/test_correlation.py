import numpy as np
import pytest

import tpa_env
from tpa_env import Network, TpaError, scenario
from tpa_env.network.propagation import OneSlope, distances

BETA = np.full((2, 3), 1e-9)
EYES = np.broadcast_to(np.eye(2), (2, 3, 2, 2))


def with_one(matrix):
    matrices = EYES.astype(complex)
    matrices[1, 2] = matrix
    return matrices


@pytest.mark.parametrize(
    ("correlation", "cause"),
    [
        (EYES.transpose(2, 3, 1, 0), r"must be K x M x N x N = \(2, 3, 2, 2\)"),
        (with_one([[1, 0.5j], [0.5j, 1]]), r"correlation\[1, 2\] is not Hermitian"),
        (with_one([[1, 2], [2, 1]]), "not positive semidefinite"),
        (with_one([[1, np.nan], [0, 1]]), "NaN"),
        (EYES * 1e-9, "has trace 2e-09, not N = 2"),
        ("text", "array of numbers"),
    ],
)
def test_a_bad_correlation_is_refused(correlation, cause):
    with pytest.raises(TpaError, match=cause):
        Network(BETA, 2, correlation=correlation)


def test_a_singular_correlation_saved_in_single_precision_is_mended():
    exact = scenario("book", ues=3, rrhs=4, spread_deg=1).network(0)
    net = Network(exact.beta, 4, correlation=exact.correlation.astype(np.complex64))
    assert np.linalg.eigvalsh(net.correlation).min() > -1e-12
    np.testing.assert_allclose(net.correlation, exact.correlation, atol=1e-6)
    assert net.fingerprint() != Network(exact.beta, 4).fingerprint()


def test_local_scattering_matches_its_expectation():
    net = Network([[1e-9]], 9, ue_positions=[[30, 20]], rrh_positions=[[0, 0]]).with_scattering(
        8, height_m=12
    )
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    azimuth, elevation = np.radians(8) * nodes + [[np.arctan2(20, 30)], [np.arctan2(12, np.hypot(30, 20))]]
    waves = np.exp(1j * np.pi * np.arange(9)[:, None, None] * np.outer(np.sin(azimuth), np.cos(elevation)))
    np.testing.assert_allclose(net.correlation[0, 0, 0], waves @ weights @ weights / (2 * np.pi), atol=1e-8)


def test_the_books_gains():
    ues = np.array([[0.0, 0], [9, 0], [500, 500]])
    rrhs = np.random.default_rng(0).uniform(0, 1000, (5000, 2))
    decibels = 10 * np.log10(OneSlope()(ues, rrhs, 1000, np.random.default_rng(1)))
    shadowing = decibels + 30.5 + 36.7 * np.log10(np.sqrt(distances(ues, rrhs, 1000) ** 2 + 100))
    np.testing.assert_allclose(shadowing.mean(axis=1), 0, atol=0.2)
    np.testing.assert_allclose(np.cov(shadowing), [[16, 8, 0], [8, 16, 0], [0, 0, 16]], atol=0.9)
    crowd = scenario("crowd", data_power_w=1.0)
    assert crowd.network(0).correlation.shape == (100, 100, 4, 4) and crowd.radio.noise_figure_db == 7


def test_a_users_propagation():
    def free_space(ues, rrhs, wrap_m, rng):
        return 1e-4 / (1 + distances(ues, rrhs, wrap_m)) ** 2

    net = scenario("small", propagation=free_space, antennas=2, spread_deg=10).network(0)
    np.testing.assert_array_equal(net.beta, free_space(net.ue_positions, net.rrh_positions, 450, None))
    assert net.correlation.shape == (8, 20, 2, 2)
    with pytest.raises(TpaError, match="shape"):
        scenario("small", propagation=lambda *_: np.ones((20, 8))).network(0)


def test_sizes_past_the_limits_are_refused():
    with pytest.raises(TpaError, match="past the limit"):
        scenario("large", antennas=16, spread_deg=15)
    net = scenario("book", ues=100, rrhs=500).network(0)
    coded = tpa_env.Assignment(np.ones((100, 60)), np.zeros(net.shape), coded=True)
    with pytest.raises(TpaError, match="60 pilots and 4 antennas at once is past the limit"):
        tpa_env.rates(net, coded)
