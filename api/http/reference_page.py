"""The page at /docs. It has no script and loads nothing, so it works where there is no internet."""

import re
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import Any

from formats.wire.registry import MESSAGES

POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"

_STYLE = """
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; border-bottom: 2px solid #8886 }
h3 { margin: 1.6rem 0 .2rem; font: 600 1rem ui-monospace, monospace }
h3 small { font: 400 .8rem system-ui, sans-serif; opacity: .75; margin-left: .6rem }
p { margin: .3rem 0 } nav a { margin-right: .8rem } :target { background: #fc04 }
table { border-collapse: collapse; width: 100%; margin: .4rem 0; font-size: .9rem }
th, td { text-align: left; vertical-align: top; padding: .15rem .8rem .15rem 0 }
td { border-top: 1px solid #8884; overflow-wrap: anywhere } td:first-child { width: 14rem }
"""
_SENDERS = {"ahs": "from the AHS", "service": "from the service", "both": "in both directions"}

Schema = dict[str, Any]


def reference_page(openapi: Schema, asyncapi: Schema) -> str:
    sections: dict[str, list[str]] = {}
    for path, operations in openapi["paths"].items():
        for method, operation in operations.items():
            section = sections.setdefault(operation.get("tags", ["Other"])[0], [])
            section.extend(_operation(method, path, operation))
    sections["Wire"] = list(_messages(asyncapi["components"]["messages"]))
    shapes = asyncapi["components"]["schemas"] | openapi["components"]["schemas"]
    sections["Shapes"] = [
        f'<h3 id="{escape(name)}">{escape(name)}</h3>{_prose(shape)}{_fields(shape)}'
        for name, shape in sorted(shapes.items())
    ]
    links = "".join(f'<a href="#to-{escape(name)}">{escape(name)}</a> ' for name in sections)
    body = "".join(
        f'<h2 id="to-{escape(name)}">{escape(name)}</h2>{"".join(parts)}'
        for name, parts in sections.items()
    )
    info = openapi["info"]
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width"><title>Haulspot API</title>'
        f"<style>{_STYLE}</style><h1>Haulspot {escape(info['version'])}</h1>"
        f"<p>{escape(info['summary'])} Send a token as <code>Authorization: Bearer …</code>. "
        'Errors are RFC 9457 problem documents. For tools: <a href="openapi.json">OpenAPI</a>, '
        f'<a href="api/asyncapi.json">AsyncAPI</a>.</p><nav>{links}</nav>{body}</html>'
    )


def _operation(method: str, path: str, operation: Schema) -> Iterator[str]:
    roles = ", ".join(operation["x-roles"]) or "no token"
    answers = ", ".join(status for status in operation["responses"] if status != "default")
    yield f"<h3>{method.upper()} {escape(path)}<small>{roles} · {answers}</small></h3>"
    yield _prose(operation)
    yield _table(
        ("Parameter", "Type", ""),
        (
            (f"{_name(each['name'], each.get('required'))} ({each['in']})", each["schema"], each)
            for each in operation.get("parameters", ())
        ),
    )
    content = operation.get("requestBody", {}).get("content", {})
    if content:
        schema = next(iter(content.values()))["schema"]
        yield f"<p>Body: {escape(', '.join(content))}</p>{_prose(schema)}{_fields(schema)}"


def _messages(messages: Schema) -> Iterator[str]:
    yield "<p>These travel on <code>/ws/v1</code>, <code>/ws/v2</code>, REST and MQTT.</p>"
    for name, message in messages.items():
        note = f'{_SENDERS[MESSAGES[name].sender]} · <a href="api/schemas/{name}">schema</a>'
        payload = message["payload"]
        yield f"<h3>{name}<small>{note}</small></h3>{_prose(payload)}{_fields(payload)}"


def _fields(schema: Schema) -> str:
    required = schema.get("required", ())
    fields = schema.get("properties", {}).items()
    rows = ((_name(name, name in required), each, each) for name, each in fields)
    return _table(("Field", "Type", ""), rows)


def _table(heads: Sequence[str], rows: Iterable[tuple[str, Schema, Schema]]) -> str:
    cells = "".join(
        f"<tr><td>{name}</td><td>{_type(schema)}</td><td>{_prose(described)}</td></tr>"
        for name, schema, described in rows
    )
    head = "".join(f"<th>{each}</th>" for each in heads)
    return cells and f"<table><tr>{head}</tr>{cells}</table>"


def _name(name: str, required: bool | None) -> str:
    return f"<code>{escape(name)}</code>{'' if required else ' <i>optional</i>'}"


def _type(schema: Schema) -> str:
    if reference := schema.get("$ref"):
        name = escape(reference.rpartition("/")[2])
        return f'<a href="#{name}">{name}</a>'
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(map(_type, choices))
    if values := schema.get("enum") or ("const" in schema and [schema["const"]]):
        return " | ".join(f"<code>{escape(str(value))}</code>" for value in values)
    if schema.get("type") == "array":
        return f"list of {_type(schema.get('items') or {})}"
    if "{12}$" in schema.get("pattern", ""):
        return "uuid"
    return escape(str(schema.get("format") or schema.get("type") or "any"))


def _prose(described: Schema) -> str:
    text = escape(described.get("description", ""))
    return text and "<p>" + re.sub(r"`([^`]+)`", r"<code>\1</code>", text) + "</p>"
