"""Scheduling policies for projects with uncertain durations and scarce resources.

The names in `__all__` are the public API. Each is imported on first use, so that the command
line starts at once.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_PUBLIC = {
    "errors": "InputError InternalError UnsupportedError",
    "instances.actuals": "Actuals",
    "instances.calendar": "Calendar",
    "instances.calendars": "Calendars",
    "instances.digraphs": "from_networkx",
    "instances.generators.jobshop": "generate_jobshop jobshop_design",
    "instances.generators.progen": "generate_progen progen_design",
    "instances.job": "Job Lag",
    "instances.laws": "Beta Discrete Fixed Gamma Law Normal Pert Triangular Uniform",
    "formats.progress_file": "read_progress",
    "instances.project": "Project",
    "formats.reading": "read",
    "instances.risks": "RiskEvent",
    "instances.sampling": "all_scenarios sample",
    "formats.scenario_file": "read_scenarios",
    "instances.scenarios": "Scenarios",
    "formats.writing": "write",
    "policies.dynamic": "DynamicPolicy",
    "policies.forbidden_sets": "minimal_forbidden_sets",
    "policies.job_based": "JobBasedPolicy",
    "policies.policy": "Policy",
    "policies.policy_file": "load_policy",
    "policies.resource_based": "ResourceBasedPolicy",
    "policies.waiting": "EarliestStartPolicy LinearPolicy PartialOrderSchedule PreselectivePolicy",
    "policies.waiting_conditions": "Wait",
    "evaluation.completions": "CompletionObjective",
    "evaluation.estimates": "Estimate",
    "evaluation.forecast": "Forecast",
    "evaluation.objectives": "Objective",
    "execution.risk": "Risk assess_risk",
    "incumbent": "Callback Progress",
    "bounds.certificate": "Certificate",
    "branching.nodes": "Node OrderNode WaitNode",
    "branching.protocols": "BranchingChoice DominanceRule LowerBound",
    "solvers.job_shop.q_problem": "QBound q_bound",
    "execution.advising": "Advice Dispatcher",
    "execution.evaluating": "Evaluation evaluate",
    "solvers.result": "Result",
    "solvers.robust.worst_case": "WorstCase worst_case",
    "comparison.rule_check": "Counterexample check_rule",
    "solvers.solving": "solve",
    "solvers.warming": "warm_up",
    "comparison.comparing": "compare",
    "comparison.folder": "load_comparison",
    "comparison.results": "Comparison",
    "report.finish_plots": "plot_histogram plot_s_curve plot_search",
    "report.job_plots": "plot_criticality plot_gantt plot_resource_use plot_tornado",
    "report.network_plot": "plot_network",
    "report.page": "write_report",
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
