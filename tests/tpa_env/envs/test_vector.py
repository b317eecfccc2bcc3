import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import tpa_env
from tests.helpers import IDS, masked_action


@pytest.mark.parametrize("method", ["surrogate", "ergodic"])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("env_id", IDS)
def test_steps_exactly_as_single_environments_do(env_id, mode, method):
    options = {"scenario": tpa_env.scenario("small", ues=3, rrhs=4), "method": method, "realizations": 8}
    native = gymnasium.make_vec(env_id, 3, "vector_entry_point", autoreset_mode=mode, **options)
    singles = gymnasium.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **options)
    assert data_equivalence(native.reset(seed=5)[0], singles.reset(seed=5)[0], exact=True)
    rng, endings = np.random.default_rng(0), 0
    for _ in range(60):
        np.testing.assert_array_equal(native.action_masks(), singles.call("action_masks"))
        actions = np.array([masked_action(env, rng) for env in singles.envs])
        ours, theirs = native.step(actions), singles.step(actions)
        assert data_equivalence(ours[:4], theirs[:4], exact=True) and ours[0] in native.observation_space
        for b in np.flatnonzero(ours[2]):
            endings += 1
            if mode == "SameStep":
                assert data_equivalence(ours[4]["final_obs"][b], theirs[4]["final_obs"][b])
    assert endings > 3


def test_reset_takes_a_network_for_each():
    nets = [tpa_env.scenario("small").network(seed) for seed in range(2)]
    envs = gymnasium.make_vec("TPA-User-v0", 2, "vector_entry_point", scenario="small")
    envs.reset(options={"network": nets})
    assert envs.networks == nets
    with pytest.raises(tpa_env.TpaError, match="2 networks"):
        envs.reset(options={"network": nets[:1]})
