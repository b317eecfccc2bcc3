"""All that a policy, a learner or a command plug-in needs beyond the top-level names.

`baselines` and `agents` are written against this and `tpa_env` alone, so yours can do whatever they do.

Some names are constants. `OBJECTIVES` and `LINK_RULES` hold the known names of each, and `FAIR_FLOOR` is the
0.01 bit/s/Hz that `fair_rate` adds to each rate. For commands, `ORIGIN`, `RULES` and `PHYSICS` are groups of
flags for `with_groups`, and `Json`, `Overwrite` and `Seed` annotate the three flags of those names.
"""

import lazy_loader

# `extend.pyi` lists the names.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub("tpa_env", __file__)
