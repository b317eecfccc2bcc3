import pickle

import numpy as np
import pytest

from tpa_env import Network, Radio, TpaError, scenario
from tpa_env.network.propagation import ThreeSlopes, distances
from tpa_env.scenarios import SCENARIOS


def test_path_loss_and_noise_match_a_hand_calculation():
    assert ThreeSlopes().loss_at_1_km_db == pytest.approx(140.715, abs=1e-3)
    gains = ThreeSlopes().path_gain_db(np.array([1.0, 10, 25, 50, 100, 1000]))
    assert gains == pytest.approx([-81.2, -81.2, -89.158, -95.179, -105.715, -140.715], abs=2e-3)
    assert Radio().noise_w == pytest.approx(6.3246e-13, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("carrier_mhz", 28000),
        ("carrier_mhz", 900),
        ("rrh_height_m", 3),
        ("rrh_height_m", 500),
        ("ue_height_m", 0),
        ("ue_height_m", 50),
    ],
)
def test_a_value_outside_the_path_loss_models_range_is_named(name, value):
    with pytest.warns(UserWarning, match=f"{name}={value} is outside .* Hata-COST231"):
        scenario("paper", **{name: value})


@pytest.mark.filterwarnings("error")
def test_values_within_its_range_give_no_warning():
    assert [scenario(name, ues=2).ues for name in SCENARIOS] == [2] * len(SCENARIOS)
    assert scenario("paper", carrier_mhz=2000, rrh_height_m=30, ue_height_m=1).propagation.height_m == 29


def test_the_square_wraps():
    assert distances(np.array([[10.0, 20]]), np.array([[980.0, 980]]), 1000) == pytest.approx(50)


def test_shadowing_has_8_db():
    net = scenario("paper").network(0)
    path = ThreeSlopes().path_gain_db(distances(net.ue_positions, net.rrh_positions, 1000))
    shadowing = 10 * np.log10(net.beta) - path
    assert abs(shadowing.mean()) < 0.4 and shadowing.std() == pytest.approx(8, abs=0.3)


def test_seeds_repeat_and_splits_share_no_network():
    small = scenario("small")
    prints = [
        small.network(s, split).fingerprint()
        for s in range(20)
        for split in ("benchmark", "train", "validation")
    ]
    assert len(set(prints)) == 60 and small.network(0).fingerprint() == prints[0]


def test_any_parameter_can_change():
    net = scenario("paper", ues=3, antennas=4, data_power_w=1.0, shadowing_db=0).network(1)
    again = Network.from_positions(net.ue_positions, net.rrh_positions, shadowing_db=0, wrap_m=1000)
    assert (net.shape, net.antennas, net.radio.data_power_w) == ((3, 100), 4, 1.0)
    np.testing.assert_allclose(net.beta, again.beta)


def test_no_policy_can_change_the_gains():
    net = pickle.loads(pickle.dumps(Network([[1e-9]])))
    with pytest.raises(ValueError, match="read-only"):
        net.beta[0, 0] = 1


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Network([[np.nan]]), "NaN"),
        (lambda: Network([[np.inf]]), "infinite"),
        (lambda: Network([[-1e-9]]), "negative"),
        (lambda: Network([1e-9]), "shape"),
        (lambda: Network([[1, 2], [3]]), "differ in length"),
        (lambda: Network([[1j]]), "real"),
        (lambda: Network([[1]], antennas=0), "antennas"),
        (lambda: Network([[1]], ue_labels=["a", "b"]), "2 names"),
        (lambda: scenario("papr"), "did you mean 'paper'"),
        (lambda: scenario("paper", ues=10**9), "limit"),
        (lambda: scenario("paper", colour=1), "colour"),
        (lambda: scenario("paper").network(-1), "seed"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(TpaError, match=cause):
        build()
