"""An agent in one file, for you to fork. It learns the paper's own problem from random weights.

    python scripts/one_file_agent.py --minutes 5

The task is to give a pilot to as many links as possible. The only reward is that share, `coverage`, at the
end of an episode. The script trains on one core, and then benchmarks the agent beside the paper's sMWIM.

Shapes: B states, K UEs, M RRHs.
"""

import argparse
import time
from typing import Any

import gymnasium
import numpy as np
import torch
from torch import Tensor, nn

import tpa_env

RULES = tpa_env.Rules(max_pilots=10, density=0.2, kappa=1, kappa_u=None, induced=True)
GAME: dict[str, Any] = {
    "association": "induced",
    "observe": ("action_mask", "open_senders", "remaining", "status", "topology"),
}
NETWORKS = 4  # in one update
REPEATS = 16  # episodes on each of those
EXTREMES = 2  # of a network's episodes, it learns from this many best and this many worst
LEARNING_RATE = 5e-3  # at first; it falls to 0
ENTROPY = 0.01  # likewise. Without this bonus, a network's episodes soon all come out alike
WARM_UP = 20  # updates
NEVER = -1e9  # the logit of a forbidden action

Observation = dict[str, np.ndarray]


def mlp(inputs: int, hidden: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))


class Network(nn.Module):
    """Scores each UE, and closing the pilot. It treats all UEs alike, so it runs at any size.

    An RRH that hears no sender of the open pilot is *free*: the next sender gains its remaining links to
    those. An RRH that hears one sender is *full*: a second would jam it, and lose the first one's link.
    """

    def __init__(self, width: int = 32, message: int = 4) -> None:
        super().__init__()
        self.rrh = mlp(7, width // 2, 2 * message)
        self.ue = mlp(8 + 2 * message, width, width // 2)
        self.add = nn.Linear(width // 2, 1, bias=False)
        self.close = mlp(width // 2 + 3, width, 1)

    def forward(self, observation: Observation) -> Tensor:
        """B x (K + 1) logits."""
        shown = {key: torch.as_tensor(value).float() for key, value in observation.items()}
        links = shown["topology"]  # B x K x M
        left = shown["remaining"]  # B x K x M: the links that have no pilot yet
        senders = shown["open_senders"][:, None]  # B x 1 x K
        waiting = shown["action_mask"][:, None, :-1]  # B x 1 x K: the UEs that may join
        spent, one_pilot, *_ = shown["status"][:, :, None, None].unbind(1)  # as shares of the budget
        per_pilot = one_pilot / (1 - spent).clamp(0.01)  # 1 over the pilots that are left

        # What each RRH hears, B x 1 x M.
        heard = senders @ links
        degree = links.sum(1, keepdim=True)
        wanted = left.sum(1, keepdim=True)
        free = (heard == 0).float()
        lost = torch.where(heard == 1, senders @ left, 0)  # the link that jamming it would lose

        # What each UE would gain and lose by joining, B x 1 x K.
        gain = waiting * (free @ left.mT)
        loss = waiting * (lost @ links.mT)
        promise = (gain - loss).relu() / 8

        # Each RRH tells its UEs what a link to it is worth, and what taking it up costs.
        rrh_features = [
            free,
            lost,
            degree / 8 - 1,
            wanted * per_pilot,
            wanted / degree.clamp(1),
            (promise @ left).sqrt(),  # how promising the UEs are that want it
            (promise @ links).sqrt(),  # and those that it hears
        ]
        messages = self.rrh(torch.cat(rrh_features, 1).mT) * (free + lost).mT
        worth, cost = messages.chunk(2, dim=2)
        summed_worth = left @ (worth * free.mT) / 4
        summed_cost = links @ cost / 4

        ue_features = [
            gain / 8,
            loss / 8,
            (gain - loss) / 4,
            (gain > loss).float(),
            per_pilot.expand_as(gain),
            left.sum(2)[:, None] / 16,
            links.sum(2)[:, None] / 16 - 1,
            free @ links.mT / 16,  # the free RRHs that it would take up
        ]
        inputs = torch.cat([torch.cat(ue_features, 1).mT, summed_worth, summed_cost], 2)
        ues = nn.functional.leaky_relu(self.ue(inputs), 0.2)
        adds = 4 * self.add(ues)[..., 0] + NEVER * (1 - waiting[:, 0])

        # Closing looks at the likely next UE. Its odds are against all UEs together.
        next_ue = (adds.softmax(1)[:, None] @ ues)[:, 0]
        odds = self.close(torch.cat([next_ue, free.mean(2), per_pilot[:, 0], senders.amax(2)], 1))
        close = 4 * odds + adds.logsumexp(1, keepdim=True).clamp(-1e4)
        return torch.cat([adds, close], 1)


@torch.no_grad()
def play(envs: Any, network: Network, seed: int) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray]:
    """Sample each episode of a batch to its end.

    Returns the observations, the actions and whether the episode was still running, all with steps x episodes
    first, and each episode's score.
    """
    observation, _ = envs.reset(seed=seed)
    running = np.ones(envs.num_envs, bool)
    scores = np.zeros(envs.num_envs)
    steps = []
    while running.any():  # an episode that has ended starts another, which does not count
        actions = torch.multinomial(network(observation).softmax(1), 1)[:, 0].numpy()
        steps.append((observation, actions, running))
        observation, rewards, terminated, _, _ = envs.step(actions)
        scores += np.where(running, rewards, 0)
        running = running & ~terminated
    observations, taken, counted = zip(*steps, strict=True)
    stacked = {key: np.stack([each[key] for each in observations]) for key in observation}
    return stacked, np.stack(taken), np.stack(counted), scores


def advantages(scores: np.ndarray) -> np.ndarray:
    """Networks differ far more than plans do, so an episode is compared with the others on its network."""
    groups = scores.reshape(-1, REPEATS)
    ranks = groups.argsort(axis=1).argsort(axis=1)
    extreme = (ranks < EXTREMES) | (ranks >= REPEATS - EXTREMES)  # the others say little, and cost as much
    centred = groups - groups.mean(axis=1, keepdims=True)
    scaled = centred / (centred.std(axis=1, keepdims=True) + 1e-9)
    return np.where(extreme, scaled, 0).ravel()


def same_plan(actions: np.ndarray, running: np.ndarray, choices: int) -> np.ndarray:
    """Steps x episodes x choices: the action taken, and the open pilot's senders that came after it.

    The order in which UEs join a pilot does not matter, so all of those share the credit.
    """
    alike = (actions[..., None] == np.arange(choices)) & running[..., None]
    for step in reversed(range(len(actions) - 1)):
        alike[step, :, :-1] |= alike[step + 1, :, :-1] & ~alike[step, :, -1:]
    return alike


def train(minutes: float, seed: int) -> Network:
    """REINFORCE with a shared baseline, as in POMO (Kwon et al. 2020)."""
    torch.manual_seed(seed)
    network = Network()
    rng = np.random.default_rng(seed)
    optimizer = torch.optim.Adam(network.parameters(), betas=(0.9, 0.99))
    envs = gymnasium.make_vec(
        "TPA-User-v2", NETWORKS * REPEATS, repeats=REPEATS, rules=RULES, reward="coverage", **GAME
    )
    start = time.process_time()
    history: list[float] = []
    while (progress := (time.process_time() - start) / (60 * minutes)) < 1:
        observations, actions, running, scores = play(envs, network, int(rng.integers(2**62)))
        weights = np.where(running, advantages(scores), 0)
        used = weights.nonzero()
        log_probs = network({key: value[used] for key, value in observations.items()}).log_softmax(1)
        credited = torch.as_tensor(same_plan(actions, running, log_probs.shape[1])[used])
        taken = log_probs.masked_fill(~credited, NEVER).logsumexp(1)
        entropy = -(log_probs.exp() * log_probs).sum(1)
        objective = taken * torch.as_tensor(weights[used]) + ENTROPY * (1 - progress) * entropy
        loss = -objective.sum() / len(scores)

        warm_up = min(1, (len(history) + 1) / WARM_UP)
        optimizer.param_groups[0]["lr"] = LEARNING_RATE * warm_up * (1 - progress)
        optimizer.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimizer.step()

        history.append(scores.mean())
        if len(history) % 100 == 0:
            episodes = len(history) * len(scores)
            print(f"{episodes:>8,} episodes: coverage {np.mean(history[-100:]):.3f}", flush=True)
    return network


def as_policy(network: Network) -> Any:
    """A policy that `benchmark` and `make_policy` take: it closes or adds, whichever is likelier."""

    @tpa_env.plays("TPA-User-v2", **GAME)
    @torch.no_grad()
    def one_file_agent(observation: Observation, mask: np.ndarray) -> int:
        batch = {key: value[None] for key, value in observation.items()}
        probabilities = network(batch)[0].softmax(0)
        close = len(mask) - 1
        if probabilities[close] > 0.5:
            return close
        return int(probabilities[:close].argmax())

    return one_file_agent


def main() -> None:
    parser = argparse.ArgumentParser(description="Train an agent on coverage, and compare it with sMWIM.")
    parser.add_argument("--minutes", type=float, default=5, help="how long to train, in CPU time")
    parser.add_argument("--networks", type=int, default=100, help="how many networks to benchmark on")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if not (options.minutes > 0 and options.networks > 0):
        parser.error("--minutes and --networks must be above 0")

    torch.set_num_threads(1)
    agent = as_policy(train(options.minutes, options.seed))
    rival = "smwim(objective=coverage)"
    # A benchmark also rates each plan. That plays no part here, so take the quickest way.
    results = tpa_env.benchmark([agent, rival], "paper", RULES, networks=options.networks, method="surrogate")
    table = results.table("coverage", reference=rival)
    print(table[["policy", "coverage", "ratio", "low", "high"]].round(3).to_string(index=False))


if __name__ == "__main__":
    main()
