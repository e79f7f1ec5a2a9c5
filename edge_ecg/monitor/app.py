"""The page and the HTTP API."""

from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta, Struct
from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response, StreamingResponse
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from edge_ecg.monitor.access import Access
from edge_ecg.monitor.hub import MOST_VIEWERS, Viewer
from edge_ecg.monitor.session import Session
from edge_ecg.monitor.settings import LONGEST_SILENCE_S
from edge_ecg.monitor.vitals import LONGEST_TREND_S

_STATIC = Path(__file__).parent / "static"
_FILES = {f"/{file.name}": file for file in _STATIC.iterdir()} | {"/": _STATIC / "index.html"}
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; form-action 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_LARGEST_BODY_BYTES = 4096
_STALE_S = 2.0
_Body = TypeVar("_Body")


class _Acknowledge(Struct, forbid_unknown_fields=True):
    ids: set[int] | None = None


class _Silence(Struct, forbid_unknown_fields=True):
    seconds: Annotated[float, Meta(ge=0, le=LONGEST_SILENCE_S)] | None = None


def create_app(session: Session, access: Access) -> ASGIApp:
    async def page(request: Request) -> Response:
        file = _FILES[request.url.path]
        return FileResponse(file, media_type=_TYPES[file.suffix])

    async def status(request: Request) -> Response:
        if session.idle_s() > _STALE_S:
            raise HTTPException(503, f"Detection has not run for {session.idle_s():.0f} s.")
        return _json(session.status())

    async def stream(request: Request) -> Response:
        if (viewer := session.watch()) is None:
            raise HTTPException(503, f"The monitor has its {MOST_VIEWERS} viewers. Close one.")
        return _Stream(viewer)

    async def events(request: Request) -> Response:
        return _json({"events": session.events()})

    async def event(request: Request) -> Response:
        if (found := session.event(request.path_params["id"])) is None:
            raise HTTPException(404, "That event is not in the list.")
        return _json(found)

    async def trend(request: Request) -> Response:
        span = Annotated[float, Meta(gt=0, le=LONGEST_TREND_S)]
        try:
            seconds = msgspec.convert(request.query_params.get("seconds", 3600), span, strict=False)
        except msgspec.ValidationError as error:
            raise HTTPException(400, f"seconds: {error}.") from error
        return _json(session.trend(seconds))

    async def acknowledge(request: Request) -> Response:
        session.acknowledge((await _body(request, _Acknowledge)).ids)
        return _json(session.status())

    async def silence(request: Request) -> Response:
        session.silence((await _body(request, _Silence)).seconds)
        return _json(session.status())

    routes = [
        *(Route(path, page) for path in _FILES),
        Route("/api/status", status),
        Route("/api/stream", stream),
        Route("/api/events", events),
        Route("/api/events/{id:int}", event),
        Route("/api/trend", trend),
        Route("/api/acknowledge", acknowledge, methods=["POST"]),
        Route("/api/silence", silence, methods=["POST"]),
    ]
    return _guarded(Starlette(routes=routes, exception_handlers={HTTPException: _error}), access)


class _Stream(StreamingResponse):
    def __init__(self, viewer: Viewer) -> None:
        super().__init__(viewer.frames(), media_type="text/event-stream")
        self.headers["X-Accel-Buffering"] = "no"
        self._viewer = viewer

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        except ClientDisconnect:
            pass
        finally:
            self._viewer.close()


def _guarded(app: ASGIApp, access: Access) -> ASGIApp:
    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] != "http":
            return
        answer = app
        if refusal := access.refusal(Headers(scope=scope), private=scope["path"] not in _FILES):
            status, reason = refusal
            challenge = {"WWW-Authenticate": "Bearer"} if status == 401 else None
            answer = _json({"error": reason}, status, challenge)
        await answer(scope, receive, send_with_headers)

    return guard


def _json(content: Any, status: int = 200, headers: Any = None) -> Response:
    return Response(msgspec.json.encode(content), status, headers, "application/json")


async def _error(request: Request, error: Any) -> Response:
    return _json({"error": error.detail}, error.status_code, error.headers)


async def _body(request: Request, shape: type[_Body]) -> _Body:
    content = b""
    try:
        async for part in request.stream():
            if len(content := content + part) > _LARGEST_BODY_BYTES:
                raise HTTPException(413, f"Send at most {_LARGEST_BODY_BYTES} bytes.")
        return msgspec.json.decode(content or b"{}", type=shape)
    except (msgspec.MsgspecError, UnicodeDecodeError, ClientDisconnect) as error:
        raise HTTPException(400, f"The body is not the JSON expected: {error}.") from error
