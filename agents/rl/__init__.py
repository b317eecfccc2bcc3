"""`agent-rl`, which learns from random weights by playing TPA-User-v2.

A solve passes through these modules, in this order:

    policy       picks the shipped weights, which `core.policy` loads
    player       plays one episode, and asks a network for the logits of each step
    pairs        is the network for rates, and `pair_features` gives its inputs
    bipartite    is the one for coverage and weight, with `bipartite_features` and `bipartite_kernels`
    head         turns a vector for each UE into the logits, for both networks

Training adds `learners`, `critic` with its `critic_features`, and `hyperparameters`.

In shapes, there are G networks, each in S states, with K UEs, M RRHs and T pilots.
"""
