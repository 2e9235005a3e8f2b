"""Serves one page to this computer's user, and to no other user, site or computer.

The token is the first part of every path. A cookie would not do: browsers send it to every port.
"""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Thread

from flask import Blueprint, Flask, Response, abort, jsonify, request, send_from_directory
from werkzeug.exceptions import HTTPException
from werkzeug.serving import WSGIRequestHandler, make_server

from pec_edge.errors import PecError

_LOOPBACK = "127.0.0.1"
_STATIC = Path(__file__).parent / "static"
# Stated here, because Windows takes them from its registry, where they are often wrong.
_TYPES = {".js": "text/javascript", ".css": "text/css"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class _Quiet(WSGIRequestHandler):
    """Logs nothing, since each request's line holds the token."""

    def log(self, type: str, message: str, *args: object) -> None:
        pass


@contextmanager
def serving(page: str, routes: Blueprint) -> Iterator[str]:
    """Serve a file of static/ with the routes that it calls, and yield its URL."""
    token = secrets.token_urlsafe(24)
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = 2**20
    app.url_map.merge_slashes = False
    assets = {path.name for path in _STATIC.iterdir() if path.suffix in _TYPES}

    @app.before_request
    def guard() -> None:
        # Another site can point a name of its own at this address, but cannot change these headers.
        host = request.headers.get("Host", "")
        if host.partition(":")[0] not in (_LOOPBACK, "localhost"):
            abort(403, "This page answers only at the address that was printed.")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "This page answers no other site.")
        given = request.path.removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            abort(403, "The token is missing or old. Open the whole address that was printed.")

    @app.after_request
    def confine(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> tuple[Response, int]:
        return jsonify(error=error.description), error.code or 500

    @app.errorhandler(PecError)
    @app.errorhandler(OSError)
    def explain(error: Exception) -> tuple[Response, int]:
        return jsonify(error=str(error)), 409

    @routes.get("/")
    def index() -> Response:
        return send_from_directory(_STATIC, page)

    @routes.get("/static/<name>")
    def asset(name: str) -> Response:
        if name not in assets:
            abort(404)
        return send_from_directory(_STATIC, name, mimetype=_TYPES[Path(name).suffix])

    app.register_blueprint(routes, url_prefix=f"/{token}")
    server = make_server(_LOOPBACK, 0, app, threaded=True, request_handler=_Quiet)
    thread = Thread(target=server.serve_forever, args=(0.05,), daemon=True)
    thread.start()
    try:
        yield f"http://{_LOOPBACK}:{server.port}/{token}/"
    finally:
        server.shutdown()
        thread.join()
