"""The environments' docstrings. Each one is a whole manual, put together from the parts that they share."""

_SUMMARIES = {"Link": "one link", "User": "one user", "Pilot": "one whole pilot"}

_PROBLEM = """
K users (UEs) are served by M radio heads (RRHs). An RRH learns a UE's channel from a known signal that
the UE sends, a pilot. There are fewer pilots than UEs, and UEs that share one blur each other's estimates
at the RRHs that hear both. A plan says which UE sends which pilot, and which RRHs listen: its links.

An episode draws a network, and fills one pilot after another within the `Rules`. It terminates when the
last pilot of the budget T, or an empty one, is closed, or when no link is left. Its return is the final
plan's score, so use a discount of 1.
"""

_ACTIONS = {
    "Link": """
Action:
    `Discrete(K*M + 1)`. Action k*M + m puts the link from UE k to RRH m on the open pilot, and the last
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
    `MultiBinary(K*M)`. Entry k*M + m offers the link from UE k to RRH m. The offered links are taken
    strongest first while the rules allow, and the pilot is closed. `action_masks()` has two entries for
    each link, as MaskablePPO expects: may be 0, and may be 1.
""",
}

_OBSERVATION = """
Observation:
    beta: K x M. Each link's SNR at an RRH's full power, in hundreds of dB, from -1 (no path) to 1.
    remaining: K x M, 0 or 1. The links that may still get a pilot.
    open_links: K x M, 0 or 1. The open pilot's links.
    link_pilot: K x M. Each link's pilot so far, or -1.
    pilots: K x T, 0 or 1. Who sends what so far.
    status: 11 numbers. Closed pilots over T; 1/T; 1/kappa and 1/kappa_u (0 for no limit); induced; the
        share of the links that the rules offer; 1/antennas; 1/frame; pilot power over pilot plus RRH
        power; whether the power rule is `sqrt`; whether it is `equal`.
"""

_OBSERVATION_V1 = """\
    physics: 22 numbers. [0] uplink; [1] a centralised filter; [2] the `uatf` rate; [3:8] the filter: `mr`,
        `lp-mmse`, `p-mmse`, `mmse`, other; [8:16] the power rule: `proportional`, `sqrt`, `equal`,
        `fractional`, `full`, `fair`, `max-min`, other; [16:20] the estimator: `joint`, `per-pilot`, `ls`,
        other; [20] 1/tau_p, or 0; [21] UE power over UE plus RRH power. "Other" is a number in (0, 1] that
        depends on the name, so a new filter changes no shape.
    correlation: K x 2M, which `.view("complex64")` makes K x M. It is (R[0, 1] + R[1, 2] + ...) / N for the
        link's N x N correlation R, or 0 without one. Its phase gives the UE's direction from the RRH.
    rates: K. Each UE's rate under the plan so far, in bit/s/Hz.
"""

_ACTIONS_V2 = """
Action:
    `Discrete(K + 1)`. Action k makes UE k a sender of the open pilot, and the last action closes that pilot.
    The links follow from the senders by the link rule `association`, whatever the order in which they joined.
    The mask allows each UE that has a remaining link and is not on the open pilot.
"""

_OBSERVATION_V2 = """\
    open_senders: K, 0 or 1. The open pilot's senders.
    topology: K x M, 0 or 1. G, the links that the rules offer.
    active: K, 0 or 1. The UEs that exist, where a smaller network is padded to K.
    action_mask: The allowed actions, as `action_space.sample` takes them. It is also in `info`.

    The option `observe` picks the keys. By default they are `beta`, `remaining`, `pilots`, `status` and
    `action_mask`; `open_senders` in the User game, and `open_links` and `link_pilot` in the others;
    `topology` under the induced rule or for coded plans; and `correlation` and `active` if the networks need
    them.
"""

_REWARD = """
Reward:
    The return is the final plan's score. With `dense`, each step pays the change in the score, which starts
    at 0. `info` has the `score` paid so far, `invalid_action` for a masked action, and how many offered links
    the rules `refused`.
"""

_OPTIONS = """
Args:
    scenario: A name, a `Scenario`, a `Network`, or a list or set of networks. By default, "paper".
    gains: In place of `scenario`: a gains file, stack or folder.
    split: Which networks to play on: "train" (the default), "validation" or "benchmark".
    holdout: The share of your own networks to keep for "benchmark". Without it, each split has them all.
    rules: The `Rules`. By default, the scenario's.
    reward: The score: "fair_rate" (the default, the geometric mean of the rates), "sum_rate",
        "min_rate", "weight", "coverage", or a function. That takes `(rates)`, `(rates, plan)` or
        `(rates, plan, net)`, and returns a number.
    dense: If false, the last step pays the whole score. That is the default from version 2 on.
    physics: The `Physics` of the rates, used as given. `physics.quick()` is the one to train on.
    direction, processing, method, power, realizations, estimator, tau_p: In place of `physics`, its
        fields. Without a `method` they take the surrogate, or with a warning a few fixed draws where there
        is none. With one, `realizations` is 200 by default.
    strict: Whether a masked action raises. By default it changes nothing.
    max_steps: The episode terminates, and is paid, here. By default, twice the longest legal episode.
    render_mode: "rgb_array", for `render()` to draw the plan so far.
    viewer: What draws it: a function from a network and a plan to height x width x 3 bytes.
"""

_ONE_PILOT = """\
    one_pilot: If true, closing a pilot takes its senders' other links out of `remaining`, so each UE
        sends one pilot at most. Episodes are then shorter, and much quicker to score.
"""

_ASSOCIATION = """\
    association: The link rule: "strongest" (the default), "largest", "relative", "worth", "induced",
        "coded", or a function. `tpa_env.associate` defines them. Under "induced" and "coded" a UE may send
        several pilots, and under the others one.
    serve_all: Where each UE sends one pilot, the mask forbids ending while a UE waits, unless this is false.
"""

_OPTIONS_V2 = """\
    observe: The observation's keys.
    max_pilots, density, kappa, kappa_u, induced, threshold_db: Changes to the scenario's rules.
    ues, rrhs, antennas and the like: Changes to the scenario, as for `tpa_env.scenario`. With `gains`, the
        keywords of `tpa_env.load_networks` and of `Radio`. So every option can be given as JSON.
"""

_FORECAST = """\
    forecast: If true, the score of an unfinished plan is that of its best case, in which each UE that still
        waits gets a free pilot of its own. The first step then pays the score of a network without
        sharing, each later one pays what it costs, and the return is unchanged.
"""

_OBSERVE_RATES = """\
    observe_rates: If false, the observation has no `rates`, and only steps that pay are scored.
"""

_SINGLE = """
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

_BATCH_V2 = """\
    repeats: This many neighbouring episodes get the same networks and fading, one after another, and count
        as one episode for the seeds below.
    threads: How many threads work out the links and the rates. The numbers are the same for any count.
    copy: If false, observations are read-only views, which the next step changes.
"""

_BATCH_METHODS = """
After `reset(seed=s)`, episode i runs as a single environment does after seed s + i. `reset` also takes a
seed for each, and the options `network` (one, or one each) and `reset_mask`. The batch has
`action_masks()`, `assignments`, `networks`, `rules`, `physics` and `fading_seeds`. Its `call` and
`get_attr` reach all that a single environment has.
"""


def manual(grain: str, version: int, batch: bool) -> str:
    name, senders = f"{'A batch of ' * batch}`TPA-{grain}-v{version}`", grain == "User" and version >= 2
    parts = [f"{name}: build a pilot assignment {_SUMMARIES[grain]} at a time.\n", _PROBLEM]
    parts += [_ACTIONS_V2 if senders else _ACTIONS[grain], _OBSERVATION]
    parts += [_OBSERVATION_V1 * (version >= 1), _OBSERVATION_V2 * (version >= 2), _REWARD, _OPTIONS]
    parts += [_ASSOCIATION if senders else _ONE_PILOT, _FORECAST] * (version >= 1)
    parts += [_OBSERVE_RATES * (version == 1), _OPTIONS_V2 * (version >= 2)]
    return "".join(parts + ([_BATCH, _BATCH_V2 * (version >= 2), _BATCH_METHODS] if batch else [_SINGLE]))
