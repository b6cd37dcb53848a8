"""The installed launcher serves the page, and reads an example."""

import json
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

command = [Path(sys.executable).with_name("stochsched-app"), "--no-browser", "--folder", "analyses"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
    home, _, token = server.stdout.readline().strip().partition("?")

    def ask(path, data=None, query=""):
        request = Request(f"{home}{path}?{token}{query}", data)
        return build_opener(ProxyHandler({})).open(request, timeout=120).read()

    try:
        assert b"main.js" in ask("") and ask("static/main.js")
        id = json.loads(ask("api/analyses", b"", "&example=house"))["id"]
        assert json.loads(ask(f"api/analyses/{id}/read", b""))["reading"]["is_dated"]
    finally:
        server.terminate()
