"""Plans from a policy that is not the run's own: its baseline, or the one that lends it pilots."""

import copy
from typing import Any

from agents.core.interfaces import Problem
from tpa_env import Assignment, TpaError, check
from tpa_env.extend import as_plan, one_line


def legal_plan(name: str, policy: Any, problem: Problem, seed: int = 0) -> Assignment:
    """Another policy's plan, taken as a benchmark takes it: pilot numbers get links, and the rules hold."""
    try:
        answer = policy.solve(copy.copy(problem.net), problem.rules, seed)
        plan = as_plan(problem.net, problem.rules, answer)
        check(problem.net, problem.rules, plan)
    except (Exception, SystemExit) as error:
        if isinstance(error.__cause__, KeyboardInterrupt):  # Ctrl-C inside a kernel
            raise error.__cause__ from None
        raise TpaError(f"{name} gave no legal plan: {one_line(error)}") from error
    return plan
