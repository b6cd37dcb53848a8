"""Serving the page on the loopback address, once for a folder."""

import os
import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from stochsched.app.children import started
from stochsched.app.store import Store
from stochsched.errors import InputError

_LOOPBACK = "127.0.0.1"


def serve(folder: Path, port: int, opens_browser: bool, announce: Callable[[str], None]) -> bool:
    """Until Ctrl-C or Quit. If the folder is being served already, give its address and False."""
    store = Store(folder.expanduser().absolute())
    lock, note = FileLock(store.folder / ".lock"), store.folder / ".address"

    def show(address: str) -> None:
        announce(address)
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=[address]).start()

    try:
        lock.acquire(blocking=False)
    except Timeout:
        with suppress(OSError):
            show(note.read_text(encoding="utf-8"))
            return False
        raise InputError("this folder is in use by another stochsched.", str(folder)) from None
    try:
        with closing(_listener(port)) as listener:
            token = secrets.token_urlsafe(24)
            address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/?token={token}"
            _write_privately(note, address)
            show(address)
            _run(store, listener, token)
    finally:
        note.unlink(missing_ok=True)
        lock.release()
    return True


def _listener(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except (OSError, OverflowError) as error:
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise InputError(f"port {port} cannot be used: {cause}. Give another.") from None


def _write_privately(path: Path, text: str) -> None:
    path.unlink(missing_ok=True)
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(text)


def _run(store: Store, listener: socket.socket, token: str) -> None:
    compiler = started("compiling")
    import uvicorn

    from stochsched.app.api import Api
    from stochsched.app.guard import Guard
    from stochsched.app.routes import application

    def quit() -> None:
        server.should_exit = True

    api = Api(store, quit)
    app = Guard(application(api), listener.getsockname()[1], token)
    # No log of requests, whose addresses hold the token.
    quiet: dict[str, Any] = {
        "log_config": None,
        "access_log": False,
        "timeout_graceful_shutdown": 2,
    }
    server = uvicorn.Server(
        uvicorn.Config(app, lifespan="off", ws="none", proxy_headers=False, **quiet)
    )
    try:
        server.run([listener])
    finally:
        api.runs.close()
        compiler.kill()
        compiler.communicate()
