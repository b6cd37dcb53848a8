"""Scheduling policies for projects with uncertain durations and scarce resources.

The names in `__all__` are the public API. Each is imported on first use, so that the command
line starts at once.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_PUBLIC = {
    "analysis.carrying_over": "CarriedPolicy carry_over",
    "analysis.dispatcher": "Dispatcher",
    "analysis.evaluating": "Evaluation evaluate",
    "analysis.schedule_checks": "ScheduleCheck check_schedule",
    "analysis.sensitivity": "Risk assess_risk",
    "analysis.writing_back": "write_back",
    "bounds.certificate": "Certificate",
    "branching.compiled_rules": "compiled_bound compiled_rule",
    "branching.incumbent": "Callback Progress",
    "branching.nodes": "Node OrderNode WaitNode",
    "branching.protocols": "BranchingChoice DominanceRule LowerBound",
    "comparison.changes": "Changes changes",
    "comparison.comparing": "compare",
    "comparison.counterexample": "Counterexample",
    "comparison.folder": "load_comparison",
    "comparison.outcome": "Comparison",
    "comparison.rule_check": "check_rule",
    "errors": "InputError InternalError UnsupportedError",
    "evaluation.estimates": "Estimate",
    "evaluation.forecast": "Forecast",
    "execution.advising": "Advice",
    "execution.environment": "Environment",
    "execution.gymnasium_form": "gymnasium_env",
    "formats.model.template": "write_template",
    "formats.reading": "read",
    "formats.tables.progress_file": "read_progress",
    "formats.tables.scenario_file": "read_scenarios",
    "formats.writing": "write",
    "instances.actuals": "Actuals",
    "instances.calendars.assignments": "Calendars",
    "instances.calendars.working_days": "Calendar",
    "instances.costs": "Cost Costs",
    "instances.generators.jobshop": "generate_jobshop jobshop_design",
    "instances.generators.progen": "generate_progen progen_design",
    "instances.job": "Job Lag",
    "instances.modes": "Mode",
    "instances.project": "Project from_networkx",
    "instances.uncertainty.laws": "Beta Discrete Fixed Gamma Law Normal Pert Triangular Uniform",
    "instances.uncertainty.risks": "Response RiskEvent",
    "instances.uncertainty.sampling": "all_scenarios sample",
    "instances.uncertainty.scenarios": "Scenarios",
    "objectives.own": "CompletionObjective Objective",
    "policies.batch": "BatchPolicy",
    "policies.dynamic": "DynamicPolicy",
    "policies.earliest_start": "EarliestStartPolicy",
    "policies.feasibility.forbidden_sets": "minimal_forbidden_sets",
    "policies.job_based": "JobBasedPolicy",
    "policies.linear": "LinearPolicy",
    "policies.partial_order_schedule": "PartialOrderSchedule",
    "policies.policy": "Policy",
    "policies.policy_file": "load_policy",
    "policies.preselective": "PreselectivePolicy",
    "policies.resource_based": "ResourceBasedPolicy",
    "policies.rules": "Wait",
    "report.cost_plots": "plot_cost_curve plot_joint_chance",
    "report.finish_plots": "plot_histogram plot_s_curve plot_search",
    "report.job_plots": "plot_criticality plot_gantt plot_resource_use plot_tornado",
    "report.network_plot": "plot_network",
    "report.page": "write_report",
    "report.stability_plot": "plot_stability",
    "report.trend": "plot_trend",
    "simulation.observation": "Observation",
    "solvers.dates.baseline": "Baseline baseline",
    "solvers.job_shop.q_problem": "QBound q_bound",
    "solvers.own.algorithms": "Search",
    "solvers.own.evaluator": "Evaluator",
    "solvers.result": "Result",
    "solvers.robust.worst_case": "WorstCase worst_case",
    "solvers.solving": "solve",
    "solvers.warming": "warm_up",
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names.split()}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
