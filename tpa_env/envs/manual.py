"""The environments' docstrings. Each one is a whole manual, put together from the parts that they share."""

from tpa_env.envs.actions import Actions
from tpa_env.envs.options import uses_link_rule
from tpa_env.envs.versions import VERSIONS

_SUMMARIES = {"Link": "one link", "User": "one user", "Pilot": "one whole pilot"}

_PROBLEM = """
M radio heads (RRHs) serve K users (UEs). To measure its channel to a UE, an RRH listens to a known signal
that the UE sends, called a pilot. There are fewer pilots than UEs, and UEs that share a pilot spoil each
other's measurements at the RRHs that hear both. A plan says which UE sends which pilot, and which RRHs
listen to each UE. Such a pair of a UE and an RRH is a link.

An episode draws a network, and fills one pilot after another within the `Rules`, which allow T pilots. It
terminates when the last pilot is closed, when an empty pilot is closed, or when nothing is left to assign.
Its return is the score of the final plan, so use a discount of 1.
"""

_ACTIONS = {
    "Link": """
Action:
    `Discrete(K*M + 1)`. Action `k*M + m` puts the link from UE k to RRH m on the open pilot, and the last
    action closes that pilot. `action_masks()` gives those that the rules allow. Closing is always allowed.
""",
    "User": """
Action:
    `Discrete(K + 1)`. Action k puts UE k on the open pilot, with its strongest remaining links that the
    rules allow, and the last action closes that pilot. `action_masks()` gives the UEs that would get a
    link. Closing is always allowed.
""",
    "Pilot": """
Action:
    `MultiBinary(K*M)`. Entry `k*M + m` offers the link from UE k to RRH m, and a K x M matrix will
    do too. The offered links are taken strongest first while the rules allow, and the pilot is closed.
    `action_masks()` has two entries for each link, as MaskablePPO expects: may be 0, and may be 1.
""",
}

_OBSERVATION = """
Observation:
    beta: K x M. Each link's signal-to-noise ratio at an RRH's full power, in hundreds of dB. It runs from -1,
        which means no path, to 1.
    remaining: K x M, 0 or 1. The links that may still get a pilot.
    open_links: K x M, 0 or 1. The links of the open pilot.
    link_pilot: K x M. The pilot of each link so far, or -1 for none.
    pilots: K x T, 0 or 1. Which UE sends which pilot so far.
    status: 11 numbers: the share of the pilots that are closed; 1/T; 1/kappa and 1/kappa_u, which are 0 for
        no limit; whether the rules are `induced`; the share of all links that the rules offer; 1/antennas;
        1/frame; the pilot power over the sum of pilot and RRH power; and whether the power rule is `sqrt`,
        and whether it is `equal`. `tpa_env.extend.Status` gives them names.
"""

_PHYSICS_KEYS = """\
    physics: 22 numbers. [0] uplink; [1] a centralised filter; [2] the `uatf` rate; [3:8] the filter: `mr`,
        `lp-mmse`, `p-mmse`, `mmse`, other; [8:16] the power rule: `proportional`, `sqrt`, `equal`,
        `fractional`, `full`, `fair`, `max-min`, other; [16:20] the estimator: `joint`, `per-pilot`, `ls`,
        other; [20] 1/tau_p, or 0; [21] UE power over UE plus RRH power. "Other" is a number in (0, 1] that
        depends on the name, so a new filter changes no shape.
    correlation: K x 2M, which `.view("complex64")` makes K x M. It is (R[0, 1] + R[1, 2] + ...) / N for the
        link's N x N correlation R, or 0 without one. Its phase gives the UE's direction from the RRH.
    rates: K. Each UE's rate under the plan so far, in bit/s/Hz.
"""

_SENDER_ACTIONS = """
Action:
    `Discrete(K + 1)`. Action k makes UE k a sender of the open pilot, and the last action closes that pilot.
    The link rule `association` works out the links from the senders, so the order in which UEs join a pilot
    does not matter. The mask allows each UE that has a remaining link and is not on the open pilot. Under
    the default rule a UE sends one pilot, and closing is masked if it would end the episode while a UE waits.
"""

_CHOSEN_KEYS = """\
    open_senders: K, 0 or 1. The open pilot's senders.
    topology: K x M, 0 or 1. G, the links that the rules offer.
    active: K, 0 or 1. The UEs that exist, where a smaller network is padded to K.
    action_mask: The allowed actions, as `action_space.sample` takes them. It is also in `info`.

    The option `observe` picks the keys. By default you get `beta`, `remaining`, `pilots`, `status` and
    `action_mask`. `TPA-User-v2` adds `open_senders`, and the other ids add `open_links` and `link_pilot`.
    `topology` is added under the induced rule and for coded plans, and `correlation` and `active` if the
    networks need them. Asking for `open_links`, `link_pilot` or `rates` makes each step work those out.
"""

_REWARD = """
Reward:
    The return is the score of the final plan. With `dense`, each step pays the change in the score, which
    starts at 0. `info["score"]` is what has been paid so far, `info["invalid_action"]` says whether the
    action was masked, and `info["refused"]` counts the offered links that the rules left out.
"""

_OPTIONS = """
Args:
    task: A `Task`, or a track's name such as "tpa-v3/coverage". It sets the networks, the rules, the quick
        form of its physics, the reward, and any default link rule. Other options must agree with it, and the
        split "benchmark" is refused. Pass its own `physics` too, to be paid the very rate that it ranks by.
    scenario: Where the networks come from: a name, a `Scenario`, a `Network`, or a list or set of networks.
        The default is "paper".
    gains: A file, stack or folder of gains, in place of `scenario`.
    split: Which networks to play on: "train" (the default), "validation" or "benchmark".
    holdout: The share of your own networks to keep for "benchmark". Without it, each split has them all.
    rules: The `Rules`. The default is the scenario's. Your own networks carry no rules, so a warning says
        which ones were taken.
    reward: The score: "fair_rate" (the default, the geometric mean of the rates), "sum_rate",
        "min_rate", "weight", "coverage", or a function. The function takes `(rates)`, `(rates, plan)` or
        `(rates, plan, net)`, and returns a number.
    dense: Whether each step pays its change in the score. If false, the last step pays the whole score,
        which is the default in the `-v2` ids.
    direction, processing, power, estimator, tau_p: The physics of the rates. The environment uses its quick
        formula, the surrogate. Where there is none, it warns and averages over 16 fixed draws of the fading.
    method, realizations: Another way to work out the rates, and its number of draws (200).
    physics: A `Physics`, in place of those keywords. It is used as given, so pass `physics.quick()` to train.
    strict: Whether a masked action raises an error. By default it changes nothing.
    max_steps: The step at which the episode is paid and terminates, at the latest. The default is twice the
        longest legal episode.
    render_mode: With "rgb_array", `render()` draws the plan so far.
    viewer: Your own drawing: a function from a network and a plan to height x width x 3 bytes.
"""

_ONE_PILOT = """\
    one_pilot: If true, closing a pilot takes its senders' other links out of `remaining`, so each UE
        sends one pilot at most. Episodes are then shorter, and much quicker to score.
"""

_ASSOCIATION = """\
    association: The link rule: "strongest" (the default), "largest", "relative", "worth", "induced",
        "coded", or a function. `tpa_env.associate` defines them. Under "induced" and "coded" a UE may send
        several pilots, and under the others one.
    serve_all: Whether the mask forbids ending the episode while a UE has no pilot. It is true by default, and
        applies where each UE sends one pilot.
"""

_KEYWORDS = """\
    observe: The list of the observation's keys that you want.
    max_pilots, density, kappa, kappa_u, induced, threshold_db: Changes to the scenario's rules.
    ues, rrhs, antennas and the like: Changes to the scenario, as for `tpa_env.scenario`. With `gains`, the
        keywords of `tpa_env.load_networks` and of `Radio`. So every option can be given as JSON.
"""

_FORECAST = """\
    forecast: If true, an unfinished plan is scored as if each UE that still waits had a free pilot of its
        own. The first step then pays the score of a network in which nobody shares, and each later step pays
        what its choice costs. The return stays the same.
"""

_OBSERVE_RATES = """\
    observe_rates: If false, the observation has no `rates`, and only steps that pay are scored.
"""

_SINGLE_METHODS = """
`reset(options={"network": net})` plays a network of your choice. `env.unwrapped` has `action_masks()`,
`assignment`, `network`, `rules`, `physics`, `fading_seed` and `score(plan)`. For tree search it has
`snapshot()`, `restore(saved)` and `observation()`.
"""

_BATCH = """\
    num_envs: How many episodes. Every array gains them as its first axis.
    autoreset_mode: Gymnasium's "NextStep" (the default), "SameStep" or "Disabled".
    max_episode_steps: Truncates as Gymnasium's `TimeLimit` does, with no last payment. Under
        `forecast` it acts as `max_steps`.
"""

_REPEATS = """\
    repeats: This many neighbouring episodes get the same networks and fading, one after another, and count
        as one episode for the seeds below.
    threads: How many threads draw networks and work out rates. The numbers are the same for any count.
    copy: If false, observations are read-only views, which the next step changes.
"""

_BATCH_METHODS = """
After `reset(seed=s)`, episode i runs as a single environment does after seed s + i. `reset` also takes a
seed for each, and the options `network` (one, or one each) and `reset_mask`. The batch has
`action_masks()`, `assignments`, `networks`, `rules`, `physics` and `fading_seeds`. Its `call` and
`get_attr` reach all that a single environment has.
"""


def manual(actions: type[Actions], number: int, batch: bool = False) -> str:
    """The docstring of the id with these `actions` and this version `number`."""
    version = VERSIONS[number]
    has_link_rule = uses_link_rule(actions, version)
    name = f"`TPA-{actions.name}-v{number}`"
    if batch:
        name = f"A batch of {name}"
    parts = [f"{name}: build a pilot assignment {_SUMMARIES[actions.name]} at a time.\n", _PROBLEM]
    parts.append(_SENDER_ACTIONS if has_link_rule else _ACTIONS[actions.name])

    parts.append(_OBSERVATION)
    if version.takes_physics:
        parts.append(_PHYSICS_KEYS)
    if version.fixed_keys is None:
        parts.append(_CHOSEN_KEYS)

    parts += [_REWARD, _OPTIONS]
    if version.takes_forecast:
        parts += [_ASSOCIATION if has_link_rule else _ONE_PILOT, _FORECAST]
    if version.observes_rates:
        parts.append(_OBSERVE_RATES)
    if version.takes_keywords:
        parts.append(_KEYWORDS)

    if batch:
        parts.append(_BATCH)
        if version.takes_repeats:
            parts.append(_REPEATS)
    parts.append(_BATCH_METHODS if batch else _SINGLE_METHODS)
    return "".join(parts)
