"""The activity codes and the risks of a Primavera file, by which a model names its tasks."""

from collections.abc import Mapping

from stochsched.formats.plans.plan import Plan, Task
from stochsched.formats.text.record import Record
from stochsched.instances.recorded import RecordedRisk
from stochsched.phrases import phrase

CODE_TABLES = ("ACTVTYPE", "ACTVCODE", "TASKACTV", "RISK", "PROJRISK", "TASKRISK")
OWN_RISKS = "The file's own risks"

_MOST_LEVELS = 25
_RISK_NOTES = {
    "status_code": "status",
    "risk_to_type": "type",
    "pre_rsp_prblty": "probability",
    "pre_rsp_schd_prblty": "schedule impact",
    "pre_rsp_cost_prblty": "cost impact",
    "response_text": "response",
    "post_rsp_prblty": "probability after it",
}


def give_codes(tables: Record, plan: Plan, tasks: Mapping[str, Task]) -> None:
    """The tasks are by task_id. One that has a code also has those above it."""
    types = {row["actv_code_type_id"]: row["actv_code_type"] for row in tables.all("ACTVTYPE")}
    values = {row["actv_code_id"]: row for row in tables.all("ACTVCODE")}
    chains: dict[str, dict[str, str]] = {}
    for id, value in values.items():
        chain, row = chains.setdefault(id, {}), values.get(id)
        kind = types.get(value["actv_code_type_id"])
        for _ in range(_MOST_LEVELS):
            if kind and row:
                chain[f"{kind}={row['short_name']}"] = row["actv_code_name"]
                row = values.get(row["parent_actv_code_id"])
    own: dict[str, dict[str, str]] = {}
    for row in tables.all("TASKACTV"):
        if row["task_id"] in tasks:
            own.setdefault(row["task_id"], {}).update(chains.get(row["actv_code_id"], {}))
    for id, codes in own.items():
        tasks[id].recorded = tasks[id].recorded._replace(codes=tuple(codes))
        plan.code_names.update(codes)


def record_risks(tables: Record, plan: Plan, tasks: Mapping[str, Task], project: str) -> None:
    hit: dict[str, list[str]] = {}
    for row in tables.all("TASKRISK"):
        if row["task_id"] in tasks:
            hit.setdefault(row["risk_id"], []).append(tasks[row["task_id"]].id)
    for row in (*tables.all("RISK"), *tables.all("PROJRISK")):
        if row["proj_id"] in ("", project):
            name = row["risk_name"] or row["risk_code"] or row["risk_id"]
            notes = "; ".join(
                f"{label}: {row[column].removeprefix('RS_').removeprefix('RT_')}"
                for column, label in _RISK_NOTES.items()
                if row[column]
            )
            plan.risks.append(RecordedRisk(name, tuple(hit.get(row["risk_id"], ())), notes))
            plan.warnings.add(
                OWN_RISKS
                + phrase(
                    " {{}} are not read. Give a register to {risks}, or give them figures in a "
                    "template."
                ),
                name,
            )
