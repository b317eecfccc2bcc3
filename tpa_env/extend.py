"""All that a policy, a learner or a command plug-in needs beyond the top-level names.

`baselines` and `agents` are written against this and `tpa_env` alone, so yours can do whatever they do.
"""

import lazy_loader

# `extend.pyi` lists the names.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub("tpa_env", __file__)
