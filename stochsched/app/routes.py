"""From HTTP to the calls of `Api`, and back."""

import json
from collections.abc import Awaitable, Callable
from importlib.resources import files
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from stochsched.app.api import Api, Call
from stochsched.app.settings import in_our_words
from stochsched.app.store import Conflict, Missing
from stochsched.blame import described
from stochsched.errors import InputError, InternalError
from stochsched.formats.text.source import MAX_FILE_BYTES, Source
from stochsched.report.templates import text_of

MAX_JSON_BYTES = 16 * 2**20

_STATIC = files("stochsched.app") / "static"
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
# A report names its one script itself. Only our own page may frame it.
_FOR_REPORTS = {"Content-Security-Policy": "frame-ancestors 'self'"}


class TooLarge(InputError):
    pass


def application(api: Api) -> Starlette:
    one = "/api/analyses/{id}"
    run = one + "/runs/{number:int}"
    with_json = {
        "GET /api/home": api.home,
        "POST /api/quit": api.quit,
        f"GET {one}": api.open,
        f"PUT {one}": api.save,
        f"DELETE {one}": api.remove,
        f"POST {one}/read": api.read,
        f"GET {one}/columns": api.columns,
        f"GET {one}/remarks/{{table}}": api.remarks,
        f"POST {one}/known": api.accept_tasks,
        f"PUT {one}/updates/{{place:int}}": api.move_update,
        f"GET {one}/model.xlsx": api.workbook,
        f"GET {one}/runs": api.list_runs,
        f"POST {one}/runs": api.start_run,
        f"GET {run}": api.run,
        f"POST {run}/stop": api.stop_run,
        f"GET {run}/{{name}}": api.file_of_run,
    }
    with_files = {
        "POST /api/analyses": api.create,
        f"POST {one}/updates": api.add_update,
        f"PUT {one}/attachments/{{kind}}": api.attach,
        f"PUT {one}/model.xlsx": api.take_workbook,
    }
    routes = [Route("/", _static), Route("/static/{name}", _static)]
    for table in (with_json, with_files):
        for address, method in table.items():
            verb, path = address.split()
            routes.append(Route(path, _endpoint(method, table is with_files), methods=[verb]))
    return Starlette(routes=routes)


def _static(request: Request) -> Response:
    name = request.path_params.get("name", "index.html")
    if name == "report.css":
        return Response(text_of("page.css"), media_type="text/css")
    for file in _STATIC.iterdir():
        if file.name == name and ("name" in request.path_params) != name.endswith(".html"):
            return Response(file.read_bytes(), media_type=_TYPES[name.rpartition(".")[2]])
    return _json({"message": "There is no such file."}, 404)


def _endpoint(
    method: Callable[[Call], Any], takes_file: bool
) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        try:
            data = await _body(request, MAX_FILE_BYTES if takes_file else MAX_JSON_BYTES)
            call = Call(
                request.path_params, request.query_params, data if takes_file else _parsed(data)
            )
            found = await run_in_threadpool(method, call)
        except InputError as error:
            status = {Missing: 404, Conflict: 409, TooLarge: 413}.get(type(error), 400)
            return _json({"message": in_our_words(error.cause, error.place)}, status)
        except ClientDisconnect:
            return Response(status_code=400)
        except OSError as error:
            return _json({"message": f"The folder cannot be used: {error.strerror}."}, 500)
        except Exception as error:
            return _json({"message": str(InternalError(described(error)))}, 500)
        return (
            _file(found, "view" in request.query_params)
            if isinstance(found, Source)
            else _json(found)
        )

    return endpoint


async def _body(request: Request, most: int) -> bytes:
    too_large, data = TooLarge(f"this is larger than the limit of {most // 2**20} MB."), bytearray()
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large
    async for piece in request.stream():
        data += piece
        if len(data) > most:
            raise too_large
    return bytes(data)


def _parsed(data: bytes) -> dict[str, Any]:
    try:
        found = json.loads(data or b"{}")
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, dict):
        raise InputError("the request is no JSON object.")
    return found


def _json(content: Any, status: int = 200) -> Response:
    return Response(json.dumps(content), status, media_type="application/json")


def _file(source: Source, is_viewed: bool) -> Response:
    if is_viewed and source.name.endswith(".html"):
        return Response(source.data, media_type="text/html", headers=_FOR_REPORTS)
    saving = {"Content-Disposition": "attachment"}
    return Response(source.data, media_type="application/octet-stream", headers=saving)
