"""The dashboard's files. They are public: what they show comes from the API, which asks for a token."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse

_STATIC = Path(__file__).parent / "static"
# Named here because Windows' registry can give .js a type that browsers refuse for a module.
_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".woff2": "font/woff2",
}
# Each library's file: its address under /static/vendor, the Python package that ships it, and its place there.
_LIBRARIES = (
    ("plotly.js", "plotly", "package_data/plotly.min.js"),
    ("vue.js", "trame_client", "module/vue3-www/vue.global.js"),
    ("vuetify.js", "trame_vuetify", "module/v4-serve/vuetify4.js"),
    ("vuetify.css", "trame_vuetify", "module/v4-serve/vuetify4.css"),
    ("css/mdi.css", "trame_vuetify", "module/v4-serve/css/mdi.css"),
    (
        "fonts/materialdesignicons-webfont.woff2",
        "trame_vuetify",
        "module/v4-serve/fonts/materialdesignicons-webfont.woff2",
    ),
)


def _files() -> dict[str, Path]:
    files = {it.relative_to(_STATIC).as_posix(): it for it in _STATIC.rglob("*") if it.suffix in _TYPES}
    for name, package, place in _LIBRARIES:
        # Found without importing the package, which takes a second for plotly.
        if (found := find_spec(package)) and found.origin:
            files[f"vendor/{name}"] = Path(found.origin).parent / place
    return files


_FILES = _files()
router = APIRouter(include_in_schema=False)


@router.get("/")
def page(request: Request) -> Response:
    return static("index.html", request)


@router.get("/static/{name:path}")
def static(name: str, request: Request) -> Response:
    if not (path := _FILES.get(name)):
        raise HTTPException(404, "The dashboard has no such file.")
    # A browser asks again each time, so that an upgrade never leaves it with modules of two releases.
    caching = {"Cache-Control": "no-cache"}
    response = FileResponse(path, media_type=_TYPES[path.suffix], headers=caching, stat_result=path.stat())
    if request.headers.get("If-None-Match") == response.headers["ETag"]:
        return Response(status_code=304, headers=caching)
    return response
