"""A worker process. It is sent tasks and sends answers, both as JSON."""

import base64
import json
import os
import signal
import threading
import traceback
from collections.abc import Mapping
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any

from stochsched import __version__
from stochsched.errors import InputError
from stochsched.formats.text.source import Source

COMPILING = "compiling"


def task_for(
    source: Source,
    reading: Mapping[str, Any],
    search: Mapping[str, Any],
    code: Mapping[str, Any] | None = None,
) -> str:
    """A task carries the file's content and the user's code, so that a worker needs neither."""
    content = base64.b64encode(source.data).decode()
    file = {"name": source.name, "content": content, "problem": source.problem}
    return json.dumps(file | {"reading": reading, "search": search, "code": code or {}})


def failure(cause: str, **more: str) -> str:
    return json.dumps({"status": "error", "error": cause, "version": __version__, **more})


def answer(task: str) -> str:
    """Read and solve. The answer is what `stochsched solve --json` prints, or a `failure`."""
    from stochsched.comparison.running import make_run
    from stochsched.formats.reading import read_source

    given = json.loads(task)
    try:
        source = Source(given["name"], base64.b64decode(given["content"]), None, given["problem"])
        project = read_source(source, **given["reading"])
        result = make_run(project, given["search"], given["code"])
        remarks = {
            "assumptions": project.assumptions,
            "warnings": [*project.warnings, *result.pop("warnings", ())],
        }
        return json.dumps(result | remarks | {"version": __version__}, allow_nan=False)
    except InputError as error:
        return failure(str(error))
    except (Exception, SystemExit) as error:
        return failure(f"{type(error).__name__}: {error}", traceback=traceback.format_exc())


def serve(pipe: Connection) -> None:
    # Ctrl-C is the parent's to handle: a worker would pass a run cut short for a whole one.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tasks: SimpleQueue[str] = SimpleQueue()

    def listen() -> None:
        with suppress(OSError, EOFError):
            while True:
                tasks.put(pipe.recv_bytes().decode())
        # The pipe closes however the parent ends, so no worker outlives it.
        os._exit(0)

    def say(line: str) -> None:
        with suppress(OSError):
            pipe.send_bytes(line.encode())

    threading.Thread(target=listen, daemon=True).start()
    # What a library prints must not end up in the parent's JSON.
    with suppress(OSError):
        os.dup2(2, 1)
    from stochsched.jit.kernels import announcing_compilation

    with announcing_compilation(lambda _: say(COMPILING)):
        while True:
            say(answer(tasks.get()))
