"""The deployment page's systemd unit and HAProxy example, run as they are written."""

import configparser
import os
import re
import shlex
import shutil
import signal
import ssl
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import pytest

from tests.outage.watching import open_shovel
from tests.support.ahs import T1, Ahs, survey
from tests.support.postgres import Cluster, need_postgres, shared_cluster
from tests.support.relay import free_port
from tests.support.service import ROOT, ProcessServer, ThreadServer, eventually
from tests.support.transports import certificate

PAGE = (ROOT / "docs/deployment.md").read_text()
IMPORTED_PLACES = int(os.environ.get("IMPORTED_PLACES", "4000"))


def block(language, holding=""):
    found = re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.S | re.M)
    (text,) = (each for each in found if holding in each)
    return text


def program(name):
    path = f"{os.environ['PATH']}:/usr/sbin"
    return shutil.which(name, path=path) or pytest.skip(f"{name} is not installed")


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def tls_only():
    """A PostgreSQL that takes only TLS, and its certificate."""
    need_postgres()
    cluster = Cluster()
    files = certificate(cluster.folder)
    for each in files if cluster.user else ():
        shutil.chown(each, cluster.user)
    rules = cluster.folder / "hba.conf"
    rules.write_text("hostssl all all 127.0.0.1/32 trust\n")
    cluster.settings |= {
        "ssl": "on",
        "ssl_cert_file": files[0],
        "ssl_key_file": files[1],
        "hba_file": rules,
    }
    with cluster:
        yield cluster, files[0]


@pytest.mark.parametrize("moved_home", [True, False], ids=["as written", "home under /home"])
def test_the_systemd_unit_reaches_postgresql_over_tls(tmp_path, tls_only, moved_home):
    """Its paths are moved under `tmp_path`, and `ProtectHome` is a /home that cannot be read."""
    cluster, authority = tls_only

    def here(text):
        text = text.replace("/opt/haulspot/bin", str(Path(sys.executable).parent))
        text = text.replace("@db.example/mine", f"@127.0.0.1:{cluster.port}/postgres")
        return re.sub(r"/(etc|var|home)/", rf"{tmp_path}/\1/", text)

    unit = configparser.ConfigParser(interpolation=None)
    unit.read_string(here(block("ini")))
    service = unit["Service"]
    assert service.getboolean("ProtectHome")
    (tmp_path / "home").mkdir(mode=0)
    (tmp_path / "var/lib" / service["StateDirectory"]).mkdir(parents=True)
    (tmp_path / "etc/haulspot").mkdir(parents=True)
    home = re.search(r"useradd .*--home-dir (\S+)", block("sh", "useradd"))[1]
    lines = here(block("sh", "HAULSPOT_HOST=") + block("sh", "HAULSPOT_DATABASE=")).splitlines()
    env = dict(line.split("=", 1) for line in lines)
    env |= {"HAULSPOT_HOST": "127.0.0.1", "HAULSPOT_PORT": "0", "PYTHONPATH": str(ROOT)}
    env["HOME"] = here(home if moved_home else "/home/haulspot")
    shutil.copy(authority, env["HAULSPOT_TLS_CERT"])
    shutil.copy(authority.with_name("key.pem"), env["HAULSPOT_TLS_KEY"])
    shutil.copy(authority, re.search(r"sslrootcert=([^&]+)", env["HAULSPOT_DATABASE"])[1])
    assert "sslmode=verify-full" in env["HAULSPOT_DATABASE"]
    if not moved_home:
        env["HAULSPOT_DATABASE"] = cluster.url()  # The default mode would go on without TLS.
    command = shlex.split(service["ExecStart"])
    if os.geteuid() == 0:  # Root could read any folder.
        command[:0] = [program("setpriv"), "--bounding-set=-dac_override,-dac_read_search"]

    with running(command, env=env, cwd="/", stdout=subprocess.PIPE) as process:
        found = re.search(r"https://\S+", process.stdout.readline())
        assert found, "the service did not start"
        trust = ssl.create_default_context(cafile=authority)
        with httpx.Client(base_url=found[0], verify=trust, trust_env=False, timeout=60) as http:
            assert [http.get(path).status_code for path in ("/readyz", "/api/site")] == [200, 200]
        process.terminate()
        assert process.wait() == 0


def test_haproxy_keeps_the_leader_through_an_import_and_follows_a_failover(tmp_path):
    haproxy, site, port = program("haproxy"), shared_cluster().new_site(), free_port()
    files, both, said = certificate(tmp_path), tmp_path / "both.pem", tmp_path / "haproxy.log"
    both.write_text("".join(each.read_text() for each in files))
    url, trust = f"https://127.0.0.1:{port}", ssl.create_default_context(cafile=files[0])
    with ExitStack() as stack:
        enter = stack.enter_context
        first = enter(ProcessServer(tmp_path / "a", "--database", site))
        second = enter(ThreadServer(tmp_path / "b", database_url=site))
        open_shovel(first)
        ports = iter((first.port, second.port))
        text = re.sub(r"[\d.]+:8080", lambda _: f"127.0.0.1:{next(ports)}", block("haproxy"))
        text, bound = re.subn(r":443 ssl crt \S+", f"127.0.0.1:{port} ssl crt {both}", text)
        assert (bound, text.count("bind "), text.count(" 127.0.0.1:")) == (1, 1, 3)
        (tmp_path / "haproxy.cfg").write_text(text)
        enter(running([haproxy, "-f", tmp_path / "haproxy.cfg"], stderr=enter(said.open("w"))))
        eventually(lambda: "leader/b is DOWN" in said.read_text())
        http = enter(httpx.Client(base_url=url, verify=trust, trust_env=False, timeout=120))
        ahs = enter(Ahs(url, 2, ssl=trust)).fleet(T1)

        with ThreadPoolExecutor(1) as thread:
            content = survey(1000, IMPORTED_PLACES)
            imported = thread.submit(http.post, "/api/places/import", content=content)
            # Whatever a far larger write or a slow disk would add.
            first.process.send_signal(signal.SIGSTOP)
            time.sleep(2.1)
            first.process.send_signal(signal.SIGCONT)
        assert imported.result().is_success, imported.result().text
        ahs.settle()
        assert "leader/a is DOWN" not in said.read_text()

        first.kill()
        eventually(lambda: "leader/b is UP" in said.read_text(), timeout=60)
        eventually(lambda: "leader/a is DOWN" in said.read_text())
        assert http.get(f"/api/places/{999 + IMPORTED_PLACES}").status_code == 200
        ahs = enter(Ahs(url, ssl=trust)).fleet(T1)
        ahs.approach(T1, 1, way=5)
        assert ahs.grants() == [(T1, 1, None, 2)]
