"""The server: its addresses, and the socket on which it listens."""

import json
import mimetypes
import secrets
import socket
from collections.abc import Callable
from importlib.resources import files

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from pyhmmdist.errors import Error, FileError, InputError, noting_warnings
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.searcher import Searcher
from pyhmmdist.serving import questions
from pyhmmdist.serving.guard import Guard, is_loopback
from pyhmmdist.serving.questions import NotFoundError, Parameters, Record
from pyhmmdist.serving.service import BusyError, Service, TooSlowError

Question = Callable[[Searcher, Parameters, Options], Record]

_QUESTIONS: dict[str, Question] = {
    "search": questions.search,
    "rank": questions.rank,
    "spellings": questions.spellings,
    "transcript": questions.transcript,
    "info": questions.info,
}
# Each address with its type, and the files of the package that are joined to make it.
_ASSETS = {
    "/": ("text/html", ["serving/app.html"]),
    "/app.css": ("text/css", ["reports/page.css", "serving/app.css"]),
    "/app.js": (
        "text/javascript",
        ["serving/parts.js", "reports/glossary.js", "serving/transcript.js", "serving/app.js"],
    ),
}
_STATUSES = {NotFoundError: 404, FileError: 500, InputError: 400, BusyError: 503, TooSlowError: 504}
_MOST_CONNECTIONS = 512
_UNSPECIFIED = ("0.0.0.0", "::")


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:  # A name that cannot be encoded gives the second.
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0].lower()
        raise InputError(f"cannot listen on {host}, port {port}: {cause}") from None
    # Otherwise each answer waits 40 ms between its head and its body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


class Server:
    """Serves on a socket. Unless that is on loopback, it asks every client for a token."""

    def __init__(self, service: Service, listener: socket.socket, with_token: bool = False) -> None:
        self._service, self._listener = service, listener
        host, port = listener.getsockname()[:2]
        token = secrets.token_urlsafe(24) if with_token or not is_loopback(host) else None
        name = f"[{host}]" if ":" in host else host
        if host in _UNSPECIFIED:
            name = socket.gethostname()
        self.address = f"http://{name}:{port}/" + (f"?token={token}" if token else "")
        config = uvicorn.Config(
            Guard(_application(service), token, port),
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,  # It would hold the token, and what everyone searches for.
            server_header=False,
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=1,  # A browser may hold a recording open for ever.
        )
        self._server = uvicorn.Server(config)

    def run(self) -> None:
        try:
            self._server.run([self._listener])
        finally:
            self._service.close()

    def stop(self) -> None:
        self._server.should_exit = True


def _application(service: Service) -> Starlette:
    def recording(request: Request) -> Response:
        path, _ = questions.recording(service.searcher(), _parameters(request))
        guessed = mimetypes.guess_type(path)[0] or ""
        is_media = guessed.startswith(("audio/", "video/"))
        return FileResponse(path, media_type=guessed if is_media else "application/octet-stream")

    async def names(request: Request) -> Response:
        page, records = _parameters(request).page(100), await service.names()
        return _json_response(questions.paged("names", records[page], page, len(records)))

    routes = [_asset_route(address, *asset) for address, asset in _ASSETS.items()]
    routes += [_api_route(name, question, service) for name, question in _QUESTIONS.items()]
    routes += [Route("/api/names", names), Route("/recording", recording)]
    return Starlette(routes=routes, exception_handlers={Error: _error_response})


def _asset_route(address: str, media_type: str, names: list[str]) -> Route:
    content = b"\n".join(files("pyhmmdist").joinpath(name).read_bytes() for name in names)

    async def endpoint(request: Request) -> Response:
        return Response(content, media_type=media_type)

    return Route(address, endpoint)


def _api_route(name: str, question: Question, service: Service) -> Route:
    async def endpoint(request: Request) -> Response:
        def answer(searcher: Searcher) -> Response:
            with noting_warnings() as warnings:
                record = question(searcher, _parameters(request), service.options)
            return _json_response(record | {"warnings": warnings})

        return await service.answer(answer)

    return Route(f"/api/{name}", endpoint)


def _parameters(request: Request) -> Parameters:
    values: dict[str, list[str]] = {}
    for name, value in request.query_params.multi_items():
        values.setdefault(name, []).append(value)
    return Parameters(values)


async def _error_response(request: Request, error: Exception) -> Response:
    status = next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), 500)
    response = _json_response({"error": str(error)}, status)
    if isinstance(error, BusyError):
        response.headers["Retry-After"] = "1"
    return response


def _json_response(record: Record, status: int = 200) -> Response:
    """In ASCII, as the command prints it, which holds even a file name that is not Unicode."""
    return Response(json.dumps(record, separators=(",", ":")), status, None, "application/json")
