"""An agent in one file, for you to fork. It learns the paper's own problem from random weights.

    python scripts/one_file_agent.py --minutes 5

The default task is to give a pilot to as many links as possible. The only reward is the task's score, at the
end of an episode. The script trains on one core, saves the weights, and shows the agent on the task's
leaderboard. The network's inputs suit `coverage`, so for a task on rates, change them first.

To enter saved weights again, with a report:

    tpa benchmark --suite tpa-v3/coverage --policy "scripts/one_file_agent.py:agent(weights=FILE)"

Shapes: B states, K UEs, M RRHs.
"""

import argparse
import time
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import torch
from torch import Tensor, nn

import tpa_env

OBSERVE = ("action_mask", "open_senders", "remaining", "status", "topology")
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
        close = close + NEVER * (1 - shown["action_mask"][:, -1:])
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


def train(task: tpa_env.Task, minutes: float, seed: int) -> Network:
    """REINFORCE with a shared baseline, as in POMO (Kwon et al. 2020)."""
    torch.manual_seed(seed)
    network = Network()
    rng = np.random.default_rng(seed)
    optimizer = torch.optim.Adam(network.parameters(), betas=(0.9, 0.99))
    envs = gymnasium.make_vec("TPA-User-v2", NETWORKS * REPEATS, repeats=REPEATS, task=task, observe=OBSERVE)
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
            print(f"{episodes:>8,} episodes: {task.objective_name} {np.mean(history[-100:]):.3f}", flush=True)
    return network


@cache
def load(weights: str) -> Network:
    network = Network()
    network.load_state_dict(torch.load(weights, weights_only=True))
    return network


@tpa_env.plays("TPA-User-v2", observe=OBSERVE)
@torch.no_grad()
def agent(observation: Observation, mask: np.ndarray, weights: str) -> int:
    """The policy that a benchmark takes: it closes the pilot or adds a UE, whichever is likelier."""
    batch = {key: value[None] for key, value in observation.items()}
    probabilities = load(weights)(batch)[0].softmax(0)
    close = len(mask) - 1
    if probabilities[close] > 0.5:
        return close
    return int(probabilities[:close].argmax())


def unused_file() -> Path:
    paths = (Path("runs", f"one-file-{number}.pt") for number in count(1))
    return next(path for path in paths if not path.exists())


def main() -> None:
    parser = argparse.ArgumentParser(description="Train an agent, and show it on a task's leaderboard.")
    parser.add_argument("--task", default="tpa-v3/coverage", help="a track, or a TOML file")
    parser.add_argument("--minutes", type=float, default=5, help="how long to train, in CPU time")
    parser.add_argument(
        "--networks", type=int, help="how many networks to benchmark on; by default, a track's"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=unused_file(), help="the file for the weights")
    options = parser.parse_args()
    if not options.minutes > 0 or (options.networks is not None and options.networks < 1):
        parser.error("--minutes and --networks must be above 0")
    if options.out.exists():
        parser.error(f"{options.out} exists already; choose another --out")
    try:
        task = tpa_env.task(options.task)
    except tpa_env.TpaError as error:
        parser.error(str(error))
    options.out.parent.mkdir(parents=True, exist_ok=True)

    torch.set_num_threads(1)
    torch.save(train(task, options.minutes, options.seed).state_dict(), options.out)
    print(f"Saved the weights as {options.out}")
    policies = {"one_file_agent": tpa_env.make_policy(agent, task=task, weights=str(options.out))}
    if task.track is None:  # no stored rows, so bring a rival
        policies["local-search"] = "local-search"
    print(tpa_env.benchmark(policies, task=task, networks=options.networks))


if __name__ == "__main__":
    main()
