"""The Gymnasium environments. One step of `TPA-User-v2` passes through these, in this order:

single.py, vector.py   Gymnasium's interfaces, with a class for each id
batch.py               the episodes, of which a single environment has one
games/                 what the action does to the plan
payments.py            the links and rates that are needed now, and the payment, as `rewards/` defines it
observations.py        what the agent sees next

`versions.py` says what differs between `-v0`, `-v1` and `-v2`. The environment in `live/` does not build a
plan step by step. It scores whole plans, through `whole_plans.py`.
"""
