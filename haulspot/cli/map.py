"""`haulspot map`: read the map's history from a running service or from its data folder."""

import json
import sys
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from domain.errors import Malformed, Refusal
from formats.wire.jsontext import MAX_MAP_BYTES, parse_json
from haulspot.cli.file_options import read_file, say
from haulspot.cli.options import Database
from haulspot.cli.remote import Folder, OptionalUrl, Token, call, chosen_url, not_haulspot

if TYPE_CHECKING:
    from projections.maps.history import MapHistory

app = typer.Typer(no_args_is_help=True, help="Compare, list and export revisions of the site map.")


@app.command()
def diff(
    context: typer.Context,
    before: Annotated[
        str | None, typer.Argument(help="A revision or a file. By default the last but one.")
    ] = None,
    after: Annotated[
        str | None, typer.Argument(help="A revision or a file. By default the current revision.")
    ] = None,
    url: OptionalUrl = None,
    token: Token = None,
    data: Folder = None,
    database: Database = None,
) -> None:
    """Show what changed in the map.

    Example: haulspot map diff 3 edited.json --url http://127.0.0.1:8080
    """
    from formats.files.maps import collector_paused
    from formats.map.changes import changes, describe

    source = _Source(context, url, token, data, database)
    if after is None:
        current = source.revisions()[-1]["Revision"]
        before, after = before or str(current - 1), str(current)
    with collector_paused():
        found = changes(source.document(before or "0"), source.document(after))
        say([describe(change) for change in found] or ["No changes."])


@app.command()
def revisions(
    context: typer.Context,
    url: OptionalUrl = None,
    token: Token = None,
    data: Folder = None,
    database: Database = None,
) -> None:
    """List every save of the map.

    Example: haulspot map revisions --url http://127.0.0.1:8080
    """
    line = "{Revision:>4}  {Version:<8}  {Time}  {Actor}: {Message} ({Summary})"
    say(map(line.format_map, _Source(context, url, token, data, database).revisions()))


@app.command()
def export(
    context: typer.Context,
    revision: Annotated[int | None, typer.Option(help="By default the current one.")] = None,
    url: OptionalUrl = None,
    token: Token = None,
    data: Folder = None,
    database: Database = None,
) -> None:
    """Print the map document, in UTF-8.

    Example: haulspot map export --url http://127.0.0.1:8080 > site.json
    """
    sys.stdout.buffer.write(_Source(context, url, token, data, database).export(revision))
    sys.stdout.buffer.flush()


class _Source:
    def __init__(
        self,
        context: typer.Context,
        url: str | None,
        token: str | None,
        data: Path | None,
        database: str | None,
    ) -> None:
        url = chosen_url(context, url)
        self._url, self._token, self._data, self._database = url, token, data, database

    def document(self, name: str) -> dict[str, Any]:
        if name.isascii() and name.isdecimal() and len(name) < 19:
            return json.loads(self.export(int(name))) if int(name) else {}
        try:
            document = parse_json(read_file(Path(name)), [], max_bytes=MAX_MAP_BYTES)
        except Refusal as error:
            raise Malformed(error.reason, f"{name}: {error.detail}") from None
        if not isinstance(document, dict):
            raise Malformed("InvalidMap", f"{name}: a map is a JSON object")
        return document

    def export(self, revision: int | None) -> bytes:
        from service.clock import now_ms

        if self._url:
            return self._get("/api/map", {} if revision is None else {"revision": revision})
        with self._history() as history:
            texts = history.export(history.save(revision), now_ms())
            return "".join(texts).encode()

    def revisions(self) -> list[dict[str, Any]]:
        found: list[dict[str, Any]] = []
        if self._url:
            page: dict[str, Any] = {"Next": "0"}
            while page["Next"]:
                query = {"limit": 1000, "after": page["Next"]}
                page = json.loads(self._get("/api/map/revisions", query))
                found += page["Items"]
        else:
            from projections.maps.history import revision_document

            with self._history() as history:
                found += map(revision_document, history.saves)
        if not found:
            raise Refusal("NoMap", "No map has been saved yet.")
        return found

    def _history(self) -> AbstractContextManager["MapHistory"]:
        from eventstore.location import Location
        from service.file_worker import FileWorker

        if self._data is None and self._database is None:
            raise Malformed("NoSite", "Give --url or --data to say whose map is meant.")
        return FileWorker(Location(self._data or Path(), self._database)).maps()

    def _get(self, route: str, query: dict[str, Any]) -> bytes:
        response = call(self._url or "", self._token, "GET", route, query)
        if response.headers.get("content-type") != "application/json":
            raise not_haulspot(route, response.status_code)
        return response.content
