"""pyproject.toml against what the code imports, and against the library internals that it uses."""

import ast
import inspect
import sys
import tomllib
from importlib.metadata import packages_distributions, version
from pkgutil import resolve_name

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from tests.support.service import ROOT

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
TOOLS = ["benchmarks", "examples", "tests"]

# Each member that is private or undocumented, with a test that fails if it stops doing its job.
INTERNALS = {
    "eventsourcing.postgres:PostgresDatastore": {
        "get_connection": "test_a_urls_options_reach_the_server",
    },
    "eventsourcing.sqlite:SQLiteDatastore": {
        "get_connection": "test_every_sqlite_connection_is_set_to_fsync_each_commit",
    },
    "psycopg:conninfo": {
        "conninfo_attempts": "test_a_silent_first_host_is_passed_without_waiting_it_out",
    },
    "psycopg:Connection": {"wait": "test_a_silent_server_is_given_up_on"},
    "pyogrio:_ogr": {"_register_drivers": "test_only_the_named_drivers_are_loaded"},
    "uvicorn.protocols.websockets.websockets_sansio_impl:WebSocketsSansIOProtocol": {
        "conn": "test_a_connected_ahs_is_told_at_once",
        "handle_pong": "test_a_connected_ahs_is_told_at_once",
        "pending_ping_payload": "test_one_pong_answers_every_ping_before_it",
        "queue": "test_an_arrival_that_crosses_the_order_keeps_its_fence",
        "send": "test_a_connected_ahs_is_told_at_once",
        "transport": "test_a_connected_ahs_is_told_at_once",
        "writable": "test_a_condition_is_asked_only_once_the_socket_has_room",
    },
    "uvicorn:Server": {
        "capture_signals": "test_a_killed_worker_is_replaced_and_sigterm_drains",
        "main_loop": "test_a_killed_worker_is_replaced_and_sigterm_drains",
        "server_state": "test_a_client_that_does_not_read_is_cut_off_at_a_stop",
    },
}
# The private members that are called from outside, and not from a subclass.
CALLED = set(INTERNALS["pyogrio:_ogr"])
NAMED_TUPLE = {"_asdict", "_fields", "_make", "_replace"}


def requirements(*extras):
    project = PYPROJECT["project"]
    optional = (line for extra in extras for line in project["optional-dependencies"][extra])
    return [Requirement(line) for line in (*project["dependencies"], *optional)]


def nodes_in(*folders):
    paths = (path for folder in folders for path in (ROOT / folder).rglob("*.py"))
    return [node for path in paths for node in ast.walk(ast.parse(path.read_text()))]


@pytest.fixture(scope="module")
def source():
    return nodes_in(*PACKAGES)


@pytest.fixture(scope="module")
def tools():
    return nodes_in(*TOOLS)


def undeclared(nodes, *extras):
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {each.name for node in nodes if isinstance(node, ast.Import) for each in node.names}
    foreign = {each.partition(".")[0] for each in modules} - {*PACKAGES, *TOOLS}
    declared = {canonicalize_name(each.name) for each in requirements(*extras)}
    providers = packages_distributions()
    return {
        module
        for module in foreign - sys.stdlib_module_names
        if declared.isdisjoint(map(canonicalize_name, providers.get(module, [module])))
    }


def test_every_import_is_declared(source, tools):
    assert undeclared(source, "postgres") == set()
    assert undeclared(tools, "postgres", "dev") == set()
    assert undeclared(source) == {"psycopg"}


def test_every_requirement_is_pinned_within_its_range():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pairs = (line.split("==") for line in lines if "==" in line)
    pins = {canonicalize_name(name): pin for name, pin in pairs}
    for each in requirements("postgres", "dev"):
        if each.name != "haulspot":
            assert pins[canonicalize_name(each.name)] in each.specifier, each


def test_no_private_member_of_a_library_is_used_unlisted(source):
    attributes = [node for node in source if isinstance(node, ast.Attribute)]
    ours = {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
    ours |= {
        node.name for node in source if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
    }
    ours |= {node.id for node in source if isinstance(node, ast.Name)}
    private = {
        node.attr
        for node in attributes
        if node.attr.startswith("_") and (node.attr[1] != "_" or "pydantic" in node.attr)
    }
    # `os._exit` is documented, as are a named tuple's methods.
    assert private - ours - NAMED_TUPLE - {"_exit"} == CALLED


def test_no_subclass_relies_on_a_private_member_unlisted():
    found = set()
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.ClassDef) and node.bases:
                bases = resolve_name(f"{module}:{node.name}").__mro__
                inherited = {name for base in filter(is_foreign, bases) for name in members(base)}
                used = {getattr(n, "attr", getattr(n, "name", "")) for n in ast.walk(node)}
                found |= {name for name in used & inherited if name[0] == "_" != name[1]}
    listed = {name for each in INTERNALS.values() for name in each if name[0] == "_"}
    assert found == listed - CALLED


def is_foreign(kind):
    return kind.__module__.partition(".")[0] not in {*PACKAGES, *sys.stdlib_module_names}


def members(kind):
    """What the class defines, and what its constructor names."""
    code = getattr(inspect.unwrap(kind.__init__), "__code__", None)
    return {*dir(kind), *(code.co_names if code else ())}


@pytest.mark.parametrize("owner", INTERNALS)
def test_each_internal_exists_and_has_a_cap_and_a_test(owner, tools):
    library = owner.partition(":")[0].partition(".")[0]
    installed = Version(version(library))
    ranges = [each.specifier for each in requirements("postgres") if each.name == library]
    assert ranges
    assert all(f"{installed.major}.{installed.minor + 1}" not in each for each in ranges)
    assert INTERNALS[owner].keys() <= members(resolve_name(owner))
    tests = {node.name for node in tools if isinstance(node, ast.FunctionDef)}
    assert set(INTERNALS[owner].values()) <= tests
