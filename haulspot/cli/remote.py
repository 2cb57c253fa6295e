"""One request from a command to a running service, with each failure put in words."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import urlsplit

import typer

from domain.errors import Malformed, Refusal, Unavailable
from haulspot.cli.options import option

if TYPE_CHECKING:
    import httpx

Token = Annotated[
    str | None, option("token", "An access token, if the site has any.", metavar="TOKEN")
]
_URL = option("url", "The service's address.", metavar="URL")
Url = Annotated[str, _URL]
OptionalUrl = Annotated[str | None, _URL]
Folder = Annotated[
    Path | None, option("data", "The site's data, in place of --url.", metavar="DIR")
]

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 600


def chosen_url(context: typer.Context, url: str | None) -> str | None:
    """For a command that reads a service or a folder: the address, or None for the folder."""
    sources = {name: context.get_parameter_source(name) for name in ("url", "data", "database")}
    typed = {name for name, source in sources.items() if source and source.name == "COMMANDLINE"}
    # A variable left in the shell must not overrule the site that was typed.
    return None if typed and "url" not in typed else url


def call(
    url: str,
    token: str | None,
    method: str,
    route: str,
    query: dict[str, Any] | list[tuple[str, Any]],
    body: bytes | None = None,
) -> "httpx.Response":
    """Send the request, and return its answer if it is a success."""
    import httpx

    try:
        response = httpx.request(
            method,
            _base(url) + route,
            params=query,
            content=body,
            headers=_authorization(token),
            timeout=httpx.Timeout(_ANSWER_SECONDS, connect=_CONNECT_SECONDS),
        )
    except (httpx.InvalidURL, ValueError):
        raise Malformed("BadUrl", "--url must be an address like http://127.0.0.1:8080") from None
    except (httpx.ConnectError, httpx.ConnectTimeout) as error:
        where = error.request.url.netloc.decode()
        raise Unavailable(
            "Unreachable", f"can't reach {where} ({error}); is `haulspot serve` running there?"
        ) from None
    except httpx.HTTPError as error:
        detail = f"the service gave no answer ({type(error).__name__})"
        if body is not None:
            detail += "; see whether the file was imported before trying again"
        raise Unavailable("NoAnswer", detail) from None
    if response.is_success:
        return response
    raise _refusal(route, response)


def not_haulspot(route: str, status: int) -> Refusal:
    return Refusal(
        "Refused", f"{route} answered with status {status}; is --url Haulspot's address?"
    )


def answer_with(key: str, response: "httpx.Response") -> dict[str, Any]:
    """The body as a JSON object, which has this key if Haulspot sent it."""
    if key not in (answer := object_of(response)):
        raise not_haulspot(response.request.url.path, response.status_code)
    return answer


def object_of(response: "httpx.Response") -> dict[str, Any]:
    """The body as a JSON object, or an empty one if it is anything else."""
    try:
        answer = response.json()
    except ValueError:
        return {}
    return answer if isinstance(answer, dict) else {}


def listed(answer: dict[str, Any], key: str) -> list[Any]:
    items = answer.get(key)
    return list(items) if isinstance(items, list) else []


def _refusal(route: str, response: "httpx.Response") -> Refusal:
    status, problem = response.status_code, object_of(response)
    detail = problem.get("detail")
    no_such_route = status == 405 or (status == 404 and problem.get("Reason") in (None, "NotFound"))
    if not isinstance(detail, str) or no_such_route:
        return not_haulspot(route, status)
    if status == 401:
        detail += " (give one with --token or HAULSPOT_TOKEN)"
    return Refusal("Refused", detail, listed(problem, "Faults"))


def _base(url: str) -> str:
    url = url.strip()
    parts = urlsplit(url if "://" in url else f"http://{url}")
    # Asking for the port is what checks its range.
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError(url)
    return f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/')}"


def _authorization(token: str | None) -> dict[str, str]:
    if not (token := (token or "").strip()):
        return {}
    if not (token.isascii() and token.isprintable()):
        raise Malformed("BadToken", "--token holds characters that no token has")
    return {"Authorization": f"Bearer {token}"}
