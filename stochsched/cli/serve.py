"""`stochsched serve`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from stochsched.cli.output import show, tell


def serve(
    port: Annotated[int, Option(metavar="N", help="Default: any that is free.")] = 0,
    folder: Annotated[Path, Option(metavar="PATH", help="Where the analyses are kept.")] = Path(
        "~/stochsched-analyses"
    ),
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Open the page for planners, served from this computer alone."""
    from stochsched.app import server

    def announce(address: str) -> None:
        show([address])
        tell(f"The analyses are kept in {folder}. Quit on the page, or press Ctrl-C.")

    if not server.serve(folder, port, not no_browser, announce):
        tell("That page was already being served.")
