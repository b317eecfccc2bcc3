"""These networks are so small that a second thread costs more than it gives, and changes the rounding."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController

_POOLS = ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    with ExitStack() as stack:
        torch = sys.modules.get("torch")
        if torch is not None:  # most solves do without it
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        stack.enter_context(_POOLS.limit(limits=1, user_api="blas"))
        yield
