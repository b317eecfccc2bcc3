# The public names. `lazy_loader` imports each one from here when it is first used.
from .association.plans import associate as associate
from .benchmarks import benchmark as benchmark
from .envs.live.agents import parallel_env as parallel_env
from .envs.replay import plan_actions as plan_actions
from .envs.replay import replay as replay
from .errors import RuleViolation as RuleViolation
from .errors import TpaError as TpaError
from .files.gains.networks import load_network as load_network
from .files.gains.networks import load_networks as load_networks
from .files.plans.stored import load_plan as load_plan
from .files.plans.stored import save_plan as save_plan
from .network.network import Network as Network
from .network.radio import Radio as Radio
from .physics.objectives import score as score
from .physics.scorer import Scorer as Scorer
from .physics.scorer import estimation_mse as estimation_mse
from .physics.scorer import rates as rates
from .physics.settings import Physics as Physics
from .plan.admission import assign_links as assign_links
from .plan.assignment import Assignment as Assignment
from .plan.check import check as check
from .plan.rules import Rules as Rules
from .policies.adapters import plays as plays
from .policies.base import Policy as Policy
from .policies.live import make_live_policy as make_live_policy
from .policies.registry import make_policy as make_policy
from .report.results import Results as Results
from .report.results import load_results as load_results
from .scenarios import Scenario as Scenario
from .scenarios import scenario as scenario
from .tasks.task import Task as Task
from .tasks.tracks import task as task

__version__: str
_imported_at: float
