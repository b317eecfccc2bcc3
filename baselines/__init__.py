"""Reference policies: the paper's algorithms and their rivals. `tpa_env.make_policy` finds them by name."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
