"""What a run does: the calls that `solve`, `baseline`, `next`, `changes` and `convert` make."""

import signal
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from stochsched.analysis.carrying_over import carry_over
from stochsched.analysis.dispatcher import Dispatcher
from stochsched.analysis.evaluating import evaluate
from stochsched.analysis.levelling import levelled
from stochsched.analysis.writing_back import write_policy_into
from stochsched.app import views
from stochsched.app.inputs import Inputs
from stochsched.app.journal import Journal
from stochsched.app.settings import in_our_words
from stochsched.app.store import write_json
from stochsched.branching.incumbent import Progress
from stochsched.comparison.changes import changes
from stochsched.errors import InputError, InternalError
from stochsched.evaluation.stream import listening
from stochsched.formats.amending import original_for
from stochsched.formats.writing import write
from stochsched.instances.actuals import Actuals
from stochsched.instances.brief import Brief
from stochsched.instances.project import Project
from stochsched.jit.kernels import announcing_compilation
from stochsched.policies.policy import Policy
from stochsched.policies.policy_file import load_policy
from stochsched.policies.recalculation import as_timed
from stochsched.report.answer import Answer
from stochsched.report.changes_page import write_changes
from stochsched.report.page import write_page
from stochsched.solvers.dates.baseline import baseline
from stochsched.solvers.request import DEFAULT_TIME_LIMIT
from stochsched.solvers.run import Abandoned
from stochsched.solvers.solving import solve

_WITHOUT_THE_MODEL = "Risks, costs and deadlines are not in this file. They stay in the analysis."


def run(inputs: Inputs, journal: Journal) -> None:
    def compiling(_: str) -> None:
        journal.show("Compiling for this computer, which happens once")

    def simulating(_: str, done: int, size: int) -> None:
        journal.show("Simulating", done / size)

    with announcing_compilation(compiling), listening(simulating):
        _JOBS[journal.record["kind"]](inputs, journal)


class _Watcher(NamedTuple):
    journal: Journal
    seconds: float

    def on_progress(self, progress: Progress) -> None:
        done = min(1.0, progress.seconds / self.seconds) if self.seconds else 1.0
        self.journal.show("Searching for the best order of work", done)


def _forecast(inputs: Inputs, journal: Journal) -> None:
    links = inputs.text("links") or "executed"
    project, shared = as_timed(inputs.project(), links), inputs.for_run()
    progress, folder = inputs.progress(project), journal.folder
    keywords: dict[str, Any] = shared | inputs.aim(project) | {"progress": progress, "links": links}
    keywords["initial"] = _last_policy(inputs, journal, project) if inputs.text("initial") else None
    keywords["rules"] = [_Watcher(journal, shared.get("time_limit", DEFAULT_TIME_LIMIT))]
    try:
        result = solve(project, what_if=bool(inputs.text("what_if")), **keywords)
    except (Abandoned, InternalError) as stop:
        if stop.result and stop.result.policy:
            _keep_policy(stop.result.policy, journal)
        raise
    if result.policy is None:
        if result.stopped == "interrupted":
            raise KeyboardInterrupt
        raise InputError(" ".join(result.notes) or "no order of work was found in time.")
    _keep_policy(policy := result.policy, journal)
    journal.keep(is_cut_short=result.stopped == "interrupted")
    answer = Answer(project, result)
    if inputs.text("baseline") and result.stopped != "interrupted":
        journal.add("notes", views.gain_sentences(project, result))
        journal.show("Planning start dates")
        assert answer.deadline is not None
        dated = baseline(project, policy, answer.deadline, progress=progress, **shared)
        answer, policy = Answer(project, dated.evaluation, baseline=dated), dated.policy
        policy.save(folder / "policy.json")
        journal.keep(is_cut_short=bool(dated.stopped))
    if answer.forecast is None:
        return
    # Stop asks for the best so far, and that is what is now being written up.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    journal.keep(**views.of_answer(answer, inputs))
    journal.show("Drawing the report")
    write_page(folder / "report.html", answer, folder / "tasks.xlsx")
    journal.add("files", ["report.html", "tasks.xlsx"])
    journal.show("Writing the file for your planning tool")
    _write_for_the_tool(inputs, journal, project, policy)
    write_json(folder / "answer.json", answer.leading.to_json())
    journal.add("files", ["answer.json"])


def _keep_policy(policy: Policy, journal: Journal) -> None:
    policy.save(journal.folder / "policy.json")
    journal.add("files", ["policy.json"])


def _write_for_the_tool(inputs: Inputs, journal: Journal, project: Project, policy: Policy) -> None:
    """The planner's own file with additions, if it can take them, and else Project XML."""
    reading = [inputs.text(name) for name in ("format", "encoding", "project")]
    try:
        for name in ("levelled.xer", "levelled.xml"):
            if original := original_for(inputs.source, path := journal.folder / name, *reading):
                notes = write_policy_into(original, project, policy, path)
                break
        else:
            linked, lost = levelled(project, policy)
            plan = replace(linked, risks=(), costs=None, brief=Brief())
            notes = (*lost, *write(plan, path), *[_WITHOUT_THE_MODEL] * (plan != linked))
    except InputError as error:
        notes = (f"No file was written for your planning tool: {error.cause}",)
    else:
        journal.add("files", [path.name])
    journal.keep(tool_notes=list(map(in_our_words, notes)))


def _last_policy(inputs: Inputs, journal: Journal, project: Project) -> Policy | None:
    for number in reversed(inputs.analysis.run_numbers()):
        if (path := inputs.analysis.run_folder(number) / "policy.json").is_file():
            policy = load_policy(path)
            with suppress(InputError):
                policy.check_belongs_to(project)
                return policy
            carried = carry_over(policy, project)
            journal.add("notes", [carried.note])
            return carried.policy
    return None


def _next(inputs: Inputs, journal: Journal) -> None:
    project = inputs.project()
    if not (policy := _last_policy(inputs, journal, project)):
        raise InputError("run a forecast first: it finds the order of work.")
    actuals, shared = inputs.progress(project) or Actuals(), inputs.for_run()
    shared.pop("time_limit", None)
    found = evaluate(project, policy, progress=actuals, **shared)
    if found.violation:
        cause = f"the last order of work no longer fits: {found.violation}"
        raise InputError(f"{cause} Run a new forecast.")
    answer = Answer(project, found, advice=Dispatcher(project, policy).advise(actuals))
    write_json(journal.folder / "answer.json", answer.to_json())
    journal.keep(files=["answer.json"], **views.of_answer(answer, inputs))
    journal.add("notes", map(in_our_words, answer.warnings))


def _changes(inputs: Inputs, journal: Journal) -> None:
    updates = map(inputs.of_update, range(len(inputs.document["updates"])))
    paths = [(update.source, update.for_file()) for update in updates]
    journal.show("Forecasting each update")
    keywords: dict[str, Any] = inputs.for_run() | inputs.for_read()
    found = changes(paths, prepare=inputs.dated, **keywords)
    write_changes(journal.folder / "report.html", found)
    write_json(journal.folder / "answer.json", found.to_json())
    journal.keep(files=["report.html", "answer.json"])


_JOBS: dict[str, Callable[[Inputs, Journal], None]] = {
    "forecast": _forecast,
    "next": _next,
    "changes": _changes,
}
