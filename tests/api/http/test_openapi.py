"""The OpenAPI document against what the service really says.

The published schemas are open, so that a client survives a later release. Answers are held
against a closed copy, in which an undocumented key or enum value is a fault.
"""

import json
import re

import jsonschema_rs
import pytest
from fastapi.routing import iter_route_contexts

from tests.api.http.tour import Tour
from tests.support.service import ThreadServer

NOT_OPERATIONS = {"/", "/console/{name:path}", "/docs", "/docs/{name}", "/openapi.json"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with ThreadServer(tmp_path_factory.mktemp("openapi") / "site") as running:
        yield running


@pytest.fixture(scope="module")
def document(site):
    return site.get("/openapi.json")


@pytest.fixture(scope="module")
def exchanges(site):
    return Tour(site).run().exchanges


def operations(document):
    return {
        (method.upper(), route): operation
        for route, methods in document["paths"].items()
        for method, operation in methods.items()
    }


def objects_in(value):
    if isinstance(value, dict):
        yield value
    if isinstance(value, (dict, list)):
        for each in value.values() if isinstance(value, dict) else value:
            yield from objects_in(each)


def schemas_used(document, part):
    """The named schemas that this part of any operation leads to."""
    found, todo = {}, [each.get(part) for each in operations(document).values()]
    while todo:
        for name in re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(todo.pop())):
            if name not in found:
                found[name] = document["components"]["schemas"][name]
                todo.append(found[name])
    return found


def closed(document):
    schemas = json.loads(json.dumps(schemas_used(document, "responses")))
    for schema in schemas.values():
        schema.setdefault("additionalProperties", False)
    for part in objects_in(schemas):
        if "x-extensible-enum" in part:
            part["enum"] = part["x-extensible-enum"]
    return {"schemas": schemas}


def faults(schema, value, components):
    whole = {**schema, "components": components}
    validator = jsonschema_rs.Draft202012Validator(whole, validate_formats=True)
    return [
        f"{fault.instance_path}: {fault.message[:500]}" for fault in validator.iter_errors(value)
    ]


def test_every_route_is_an_operation_and_the_tour_calls_each(site, document, exchanges):
    routes = {
        (method, route.path)
        for route in iter_route_contexts(site._server._uvicorn.config.app.routes)
        for method in route.methods or ()
        if route.path not in NOT_OPERATIONS
    }
    assert routes == operations(document).keys()
    assert routes == {(each.method, each.route) for each in exchanges if each.status < 300}


def test_every_answer_is_as_documented_with_no_other_key_or_value(document, exchanges):
    components, documented = closed(document), operations(document)
    for method, route, status, media_type, body in exchanges:
        responses = documented[method, route]["responses"]
        content = responses[str(status) if status < 400 else "default"].get("content", {})
        met = {each.media_type for each in exchanges if each[:3] == (method, route, status)}
        assert met == (set(content) or {None}), (method, route)
        is_file = route == "/api/export/{kind}"
        if media_type and media_type.endswith("json") and not is_file:
            schema = content[media_type]["schema"]
            assert "$ref" in schema, f"{method} {route} has no response_model"
            assert faults(schema, body, components) == [], (method, route)


def test_the_stream_carries_events(document, exchanges):
    (line,) = (each.body for each in exchanges if each.route == "/api/stream")
    event = json.loads(line.removeprefix("data: "))
    assert faults({"$ref": "#/components/schemas/Event"}, event, closed(document)) == []


def test_the_tour_meets_every_documented_key(document, exchanges):
    """Otherwise a model that is null or absent in all its answers could say anything."""
    shapes = {frozenset(part) for each in exchanges for part in objects_in(each.body)}
    for name, schema in schemas_used(document, "responses").items():
        keys, required = set(schema["properties"]), set(schema.get("required", ()))
        fitting = [
            s for s in shapes if required <= s and (s <= keys or "additionalProperties" in schema)
        ]
        assert keys - set().union(*fitting) == set(), name


def test_a_new_key_or_value_fails_these_tests_but_not_a_client(document, exchanges):
    alert = next(
        e.body["Items"][0] for e in exchanges if e.route == "/api/alerts" and e.body["Items"]
    )
    schema = {"$ref": "#/components/schemas/Alert"}
    for later in (alert | {"Colour": "red"}, alert | {"Kind": "Meteor"}):
        assert len(faults(schema, later, closed(document))) == 1
        assert faults(schema, later, document["components"]) == []
    for part in objects_in(schemas_used(document, "responses")):
        assert "enum" not in part
        assert part.get("additionalProperties") is not False


def test_everything_is_described(document):
    for name, operation in operations(document).items():
        assert operation["description"], name
        assert all(each.get("description") for each in operation.get("parameters", ())), name
    bodies = {key: each for key, each in operations(document).items() if key[1] != "/api/messages"}
    without_wire = document | {"paths": {str(key): {"any": each} for key, each in bodies.items()}}
    schemas = schemas_used(without_wire, "requestBody") | schemas_used(document, "responses")
    assert [name for name, schema in schemas.items() if "description" not in schema] == []
    fields = {f"{n}.{key}": f for n, s in schemas.items() for key, f in s["properties"].items()}
    assert [name for name, field in fields.items() if "description" not in field] == []


def test_every_value_has_an_example_that_fits(document):
    components = closed(document)
    for name, schema in components["schemas"].items():
        for key, field in schema["properties"].items():
            assert re.search(r'"(examples|\$ref|const)"', json.dumps(field)), f"{name}.{key}"
            for part in objects_in(field):
                for example in part.get("examples", ()):
                    assert faults(part, example, components) == [], f"{name}.{key}"
    for name, operation in operations(document).items():
        for body in operation.get("requestBody", {}).get("content", {}).values():
            assert faults(body["schema"], body["example"], document["components"]) == [], name


def test_every_refused_write_goes_on_record_once(server):
    """Each is refused as early as it can be: for its path, else its body, else its key."""
    writes = [key for key in operations(server.get("/openapi.json")) if key[0] != "GET"]
    lines = []
    for method, route in writes:
        path = re.sub(r"\{\w+\}", "nonsense", route)
        response = server.http.request(method, path, headers={"Idempotency-Key": "k" * 256})
        assert response.status_code == 422, (method, route)
        lines.append(f"{method} {path}")
    assert [e["Cause"]["Type"] for e in server.items("/api/events", type="InputRefused")] == lines
