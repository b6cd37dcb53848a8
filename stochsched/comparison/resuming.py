"""Going on in a folder that has runs. Its plan may grow, but no run may go stale."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stochsched.comparison import folder as stored
from stochsched.comparison.axes import Design
from stochsched.comparison.folder import Experiment
from stochsched.comparison.instances import digest, named
from stochsched.comparison.results import Run
from stochsched.comparison.variants import options_as_text
from stochsched.errors import InputError, quoted
from stochsched.formats.text.source import Source
from stochsched.phrases import phrase


def resume(
    folder: Path, design: Design, found: Mapping[Path, Source]
) -> tuple[Experiment, dict[str, Source], list[Run]]:
    """The plan, its files, and the runs that stand."""
    settings: Mapping[str, Mapping[str, Any]] = design.settings
    kept: list[Run] = []
    solved = {}
    if (folder / stored.PLAN).exists():
        earlier = stored.load_plan(folder)
        kept = [run for run in stored.load_runs(folder, earlier) if not run.failed]
        solved = {run.instance: earlier.instances[run.instance] for run in kept}
        if kept:
            _check_settings(earlier.settings, design, folder)
            _check_variants(earlier, design, kept, folder)
            settings = earlier.settings
    sources = named(found, solved)
    digests = {name: digest(source) for name, source in sources.items()}
    plan = Experiment(settings, design.variants, digests, design.digests)
    asked = {plan.own(variant): variant for variant in plan.variants}
    return plan, sources, [run.as_asked(asked[plan.own(run.variant)]) for run in kept]


def _check_settings(earlier: Mapping[str, Any], design: Design, folder: Path) -> None:
    def flat(settings: Mapping[str, Any]) -> dict[str, Any]:
        values = settings["search"] | settings["reading"]
        options = options_as_text(values.pop("options", {}))
        return values | {f"option {name}": text for name, text in options.items()}

    def shown(value: Any) -> str:
        return "not set" if value is None else json.dumps(value)

    before, now = flat(earlier), flat(design.settings)
    changes = [
        f"{name.replace('_', ' ')} was {shown(before.get(name))} and is now {shown(now.get(name))}"
        for name in before | now
        if before.get(name) != now.get(name) and name not in design.varied
    ]
    if changes:
        raise InputError(
            f"this folder holds runs with other settings: {'; '.join(changes)}. "
            + phrase("Repeat the earlier settings, or give another {out}."),
            str(folder),
        )


def _check_variants(earlier: Experiment, design: Design, kept: list[Run], folder: Path) -> None:
    asked, digests = set(map(earlier.own, design.variants)), design.digests
    for variant in dict.fromkeys(run.variant for run in kept):
        if earlier.own(variant) not in asked:
            raise InputError(
                f"this folder holds runs with other settings: {quoted(variant)} is not "
                "among those asked for. " + phrase("Ask for it too, or give another {out}."),
                str(folder),
            )
        for key in earlier.code_of(variant).values():
            if earlier.code[key] != digests.get(key):
                raise InputError(
                    f"{quoted(key.partition(' ')[2])} has changed since its runs were "
                    "stored. " + phrase("Restore it, or give another {out}."),
                    str(folder),
                )
