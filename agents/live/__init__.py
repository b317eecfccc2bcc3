"""`agent-live`, which learns on TPA-Live-v0 what it costs two UEs to share a pilot.

A step passes from `policy` through `features` and `network` to `search`. Training adds `pair_q`,
`curriculum` and `hyperparameters`.
"""
