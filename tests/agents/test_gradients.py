"""`soft_rates` as a torch user meets it."""

import numpy as np
import pytest
import torch

import tpa_env
from tpa_env import Physics, Rules, Scorer
from tpa_env.extend import soft_rates

CASES = {
    "downlink": (Physics(method="surrogate"), None),
    "correlated uatf": (Physics(method="uatf", power="sqrt"), 20),
    "uplink mr": (Physics(direction="uplink", method="surrogate"), None),
    "correlated p-mmse": (Physics(direction="uplink", processing="p-mmse", method="surrogate"), 20),
}


def networks(spread):
    source = tpa_env.scenario("small", ues=3, rrhs=4, side_m=200, antennas=2, spread_deg=spread)
    return [source.network(seed, "train") for seed in range(2)]


@pytest.mark.parametrize(("physics", "spread"), CASES.values(), ids=CASES)
def test_a_batch_of_whole_plans_has_the_scorers_rates(physics, spread):
    nets = networks(spread)
    plans = [tpa_env.assign_links(net, Rules(2, 1, kappa_u=3), [0, 1, i]) for i, net in enumerate(nets)]
    pilots = torch.tensor(np.array([plan.pilots for plan in plans], float))
    links = torch.tensor(np.array([plan.links for plan in plans], float))
    expected = [Scorer(net, physics=physics).rates(plan) for net, plan in zip(nets, plans, strict=True)]
    np.testing.assert_allclose(soft_rates(nets, physics, pilots, links), expected, rtol=1e-4)


@pytest.mark.parametrize(("physics", "spread"), CASES.values(), ids=CASES)
def test_the_gradients_in_pilots_links_and_powers_are_the_slopes(physics, spread):
    nets = networks(spread)
    rng = np.random.default_rng(0)
    shapes = (2, 3, 2), (2, 3, 4), (2, 3) if physics.direction == "uplink" else (2, 3, 4)
    inputs = [torch.tensor(rng.uniform(0.1, 0.4, shape), requires_grad=True) for shape in shapes]
    assert torch.autograd.gradcheck(lambda *plan: soft_rates(nets, physics, *plan), inputs, fast_mode=True)
    soft_rates(nets, physics, *inputs).sum().backward()
    assert all(part.grad.abs().max() > 1e-3 for part in inputs)
