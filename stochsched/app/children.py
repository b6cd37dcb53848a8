"""The processes that the server starts. Each ends by itself once the server has gone."""

import _thread
import os
import signal
import subprocess
import sys
import threading


def started(module: str, *arguments: str) -> "subprocess.Popen[str]":
    """With -P, Python imports nothing from the current folder. Ctrl-C reaches the server alone."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", f"stochsched.app.{module}", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0)
        | getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def interrupt_when_told() -> None:
    """In a child: the end of its input, by request or by the server's death, acts as Ctrl-C."""

    def wait() -> None:
        while os.read(0, 1):
            pass
        _thread.interrupt_main()

    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=wait, daemon=True).start()
