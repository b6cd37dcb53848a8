"""The table of commands. Their modules import nothing heavy until they run."""

from importlib import import_module
from typing import Annotated

import typer

from stochsched import __version__

_COMMANDS = (
    "serve",
    "solve",
    "evaluate",
    "info",
    "check",
    "changes",
    "convert",
    "template",
    "next",
    "baseline",
    "compare",
    "generate",
    "worst_case",
    "warm_up",
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _name in _COMMANDS:
    _command = getattr(import_module(f"stochsched.cli.{_name}"), _name)
    app.command(_name.replace("_", "-"))(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"stochsched {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Scheduling policies for projects with uncertain durations and scarce resources."""
