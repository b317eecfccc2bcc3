"""`agent` and `pilot-design`: formulas, which small networks correct or gradients improve.

`agent`'s `planner` takes a `view` of the problem, and each UE's `neighbourhood` in it. Then:

    cost_net, pair_net        predict what sharing a pilot costs
    mean_field                turns those costs into pilots
    link_net, link_features   choose the links, if they cost power
    rank_net                  ranks them, if they do not

Training adds `probing`, its base `learner`, `curriculum` and `hyperparameters`.
"""
