"""The public names, for type checkers and editors, which cannot follow a lazy import."""

from stochsched.analysis.carrying_over import (
    CarriedPolicy as CarriedPolicy,
    carry_over as carry_over,
)
from stochsched.analysis.dispatcher import Dispatcher as Dispatcher
from stochsched.analysis.evaluating import Evaluation as Evaluation, evaluate as evaluate
from stochsched.analysis.schedule_checks import (
    ScheduleCheck as ScheduleCheck,
    check_schedule as check_schedule,
)
from stochsched.analysis.sensitivity import Risk as Risk, assess_risk as assess_risk
from stochsched.analysis.writing_back import write_back as write_back
from stochsched.bounds.certificate import Certificate as Certificate
from stochsched.branching.compiled_rules import (
    compiled_bound as compiled_bound,
    compiled_rule as compiled_rule,
)
from stochsched.branching.incumbent import Callback as Callback, Progress as Progress
from stochsched.branching.nodes import Node as Node, OrderNode as OrderNode, WaitNode as WaitNode
from stochsched.branching.protocols import (
    BranchingChoice as BranchingChoice,
    DominanceRule as DominanceRule,
    LowerBound as LowerBound,
)
from stochsched.comparison.changes import Changes as Changes, changes as changes
from stochsched.comparison.comparing import compare as compare
from stochsched.comparison.counterexample import Counterexample as Counterexample
from stochsched.comparison.folder import load_comparison as load_comparison
from stochsched.comparison.outcome import Comparison as Comparison
from stochsched.comparison.rule_check import check_rule as check_rule
from stochsched.errors import (
    InputError as InputError,
    InternalError as InternalError,
    UnsupportedError as UnsupportedError,
)
from stochsched.evaluation.estimates import Estimate as Estimate
from stochsched.evaluation.forecast import Forecast as Forecast
from stochsched.execution.advising import Advice as Advice
from stochsched.execution.environment import Environment as Environment
from stochsched.execution.gymnasium_form import gymnasium_env as gymnasium_env
from stochsched.formats.model.template import write_template as write_template
from stochsched.formats.reading import read as read
from stochsched.formats.tables.progress_file import read_progress as read_progress
from stochsched.formats.tables.scenario_file import read_scenarios as read_scenarios
from stochsched.formats.writing import write as write
from stochsched.instances.actuals import Actuals as Actuals
from stochsched.instances.calendars.assignments import Calendars as Calendars
from stochsched.instances.calendars.working_days import Calendar as Calendar
from stochsched.instances.costs import Cost as Cost, Costs as Costs
from stochsched.instances.generators.jobshop import (
    generate_jobshop as generate_jobshop,
    jobshop_design as jobshop_design,
)
from stochsched.instances.generators.progen import (
    generate_progen as generate_progen,
    progen_design as progen_design,
)
from stochsched.instances.job import Job as Job, Lag as Lag
from stochsched.instances.modes import Mode as Mode
from stochsched.instances.project import Project as Project, from_networkx as from_networkx
from stochsched.instances.uncertainty.laws import (
    Beta as Beta,
    Discrete as Discrete,
    Fixed as Fixed,
    Gamma as Gamma,
    Law as Law,
    Normal as Normal,
    Pert as Pert,
    Triangular as Triangular,
    Uniform as Uniform,
)
from stochsched.instances.uncertainty.risks import Response as Response, RiskEvent as RiskEvent
from stochsched.instances.uncertainty.sampling import (
    all_scenarios as all_scenarios,
    sample as sample,
)
from stochsched.instances.uncertainty.scenarios import Scenarios as Scenarios
from stochsched.objectives.own import (
    CompletionObjective as CompletionObjective,
    Objective as Objective,
)
from stochsched.policies.batch import BatchPolicy as BatchPolicy
from stochsched.policies.dynamic import DynamicPolicy as DynamicPolicy
from stochsched.policies.earliest_start import EarliestStartPolicy as EarliestStartPolicy
from stochsched.policies.feasibility.forbidden_sets import (
    minimal_forbidden_sets as minimal_forbidden_sets,
)
from stochsched.policies.job_based import JobBasedPolicy as JobBasedPolicy
from stochsched.policies.linear import LinearPolicy as LinearPolicy
from stochsched.policies.partial_order_schedule import PartialOrderSchedule as PartialOrderSchedule
from stochsched.policies.policy import Policy as Policy
from stochsched.policies.policy_file import load_policy as load_policy
from stochsched.policies.preselective import PreselectivePolicy as PreselectivePolicy
from stochsched.policies.resource_based import ResourceBasedPolicy as ResourceBasedPolicy
from stochsched.policies.rules import Wait as Wait
from stochsched.report.cost_plots import (
    plot_cost_curve as plot_cost_curve,
    plot_joint_chance as plot_joint_chance,
)
from stochsched.report.finish_plots import (
    plot_histogram as plot_histogram,
    plot_s_curve as plot_s_curve,
    plot_search as plot_search,
)
from stochsched.report.job_plots import (
    plot_criticality as plot_criticality,
    plot_gantt as plot_gantt,
    plot_resource_use as plot_resource_use,
    plot_tornado as plot_tornado,
)
from stochsched.report.network_plot import plot_network as plot_network
from stochsched.report.page import write_report as write_report
from stochsched.report.stability_plot import plot_stability as plot_stability
from stochsched.report.trend import plot_trend as plot_trend
from stochsched.simulation.observation import Observation as Observation
from stochsched.solvers.dates.baseline import Baseline as Baseline, baseline as baseline
from stochsched.solvers.job_shop.q_problem import QBound as QBound, q_bound as q_bound
from stochsched.solvers.own.algorithms import Search as Search
from stochsched.solvers.own.evaluator import Evaluator as Evaluator
from stochsched.solvers.result import Result as Result
from stochsched.solvers.robust.worst_case import WorstCase as WorstCase, worst_case as worst_case
from stochsched.solvers.solving import solve as solve
from stochsched.solvers.warming import warm_up as warm_up

__version__: str
