"""The `stochsched` command: how it starts, and how it ends."""

import atexit
import gc
import io
import sys

from stochsched.cli.output import BAD_INPUT, INTERNAL_ERROR, INTERRUPTED, forget_warnings, tell
from stochsched.errors import InputError, InternalError


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    if arguments is None:
        # The process is ours. Searching the libraries' objects for cycles, as they are imported
        # and again at exit, would take a third of a short run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    forget_warnings()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        # Imported here, so that an early Ctrl-C ends as quietly as a late one.
        from stochsched.cli.commands import app

        app(arguments, prog_name="stochsched")
    except InputError as error:
        tell(f"Error: {error}")
        sys.exit(BAD_INPUT)
    except MemoryError:
        tell("Error: out of memory. Give fewer --scenarios, a lower --validate or fewer --threads.")
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception as error:
        if not (failure := _as_our_failure(error, arguments or sys.argv[1:])):
            raise
        tell(f"Internal error: {failure}")
        sys.exit(INTERNAL_ERROR)


def launch() -> None:
    """The launcher to double-click. On Windows it has no console, and so no streams."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, io.StringIO())
    main(["serve", *sys.argv[1:]])


def _as_our_failure(error: Exception, arguments: list[str]) -> InternalError | None:
    from stochsched.blame import described, is_ours

    if isinstance(error, InternalError):
        return error
    # The user's code comes in as FILE.py:NAME alone.
    users_code_ran = any(".py:" in argument.lower() for argument in arguments)
    return InternalError(described(error)) if is_ours(error, users_code_ran) else None
