"""The compose file on a real Docker, with the image `thalweg`. `./dev cluster` runs these.

Debian's PostgreSQL and HAProxy stand in for the images of those names, so no registry is needed.
"""

import json
import re
import shutil
import time
from functools import partial

import pytest

import thalweg
from faults.upheaval import outlast
from support.cluster import make_secrets
from support.host import Host, run, succeeds
from support.servers import ROOT, eventually
from support.solves import EXPECTED_WARNING

pytestmark = [pytest.mark.timeout(900), pytest.mark.filterwarnings(EXPECTED_WARNING)]

# What the real image does with these variables.
POSTGRES = """
if [ ! -d "$PGDATA/base" ]; then
  mkdir -p "$PGDATA" && chown postgres "$PGDATA"
  echo "$POSTGRES_PASSWORD" >/tmp/password
  $AS_POSTGRES initdb --username "$POSTGRES_USER" --pwfile /tmp/password
  echo "host all all all scram-sha-256" >>"$PGDATA/pg_hba.conf"
  echo "CREATE DATABASE $POSTGRES_USER" | $AS_POSTGRES postgres --single postgres
fi
exec $AS_POSTGRES postgres -c listen_addresses='*' -c unix_socket_directories=
"""
STAND_INS = {
    "postgres:15": [
        "ENV PATH=/usr/lib/postgresql/15/bin:/usr/bin PGDATA=/var/lib/postgresql/data",
        'ENV AS_POSTGRES="setpriv --reuid=postgres --regid=postgres --init-groups"',
        "CMD " + json.dumps(["sh", "-ec", POSTGRES]),
    ],
    "haproxy:2.6": [
        "USER haproxy",
        'CMD ["/usr/sbin/haproxy", "-W", "-db", "-f", "/usr/local/etc/haproxy/haproxy.cfg"]',
    ],
}


@pytest.fixture(scope="module")
def reach(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compose")
    deploy = shutil.copytree(ROOT / "deploy", folder / "deploy", ignore=lambda *_: ["secrets"])
    _, credentials = make_secrets(deploy / "secrets")
    compose = (
        "docker-compose",
        "--env-file",
        deploy / "secrets/postgres.env",
        "-f",
        deploy / "compose.yaml",
    )
    with pytest.MonkeyPatch.context() as patch, Host(folder) as host:
        patch.setenv("DOCKER_HOST", "unix:///run/docker.sock")
        settings = host.write("daemon.json", {"data-root": str(folder / "docker")})
        host.start("dockerd", config_file=settings, oom_score_adjust=0)
        eventually(lambda: succeeds("docker", "info"), 60)
        name = run("docker", "load", "--quiet", "--input", ROOT / "build/thalweg.tar").split()[-1]
        run("docker", "tag", name, "thalweg")
        for tag, lines in STAND_INS.items():
            changes = [f"--change={line}" for line in lines]
            run("docker", "import", *changes, ROOT / "build/services.tar", tag)
        host.callback(run, *compose, "down", "--volumes")
        host.callback(lambda: host.write("containers.log", run(*compose, "logs")))
        run(*compose, "up", "--detach")
        eventually(lambda: len(replicas("--filter=health=healthy")) == 3, 100)
        time.sleep(3)  # HAProxy looks its replicas up, and checks them.
        yield {"server": "grpcs://127.0.0.1:50051", "credentials": credentials}


def replicas(*filters):
    return run(
        "docker", "ps", "--quiet", "--filter=label=com.docker.compose.service=thalweg", *filters
    ).split()


@pytest.mark.usefixtures("reach")
def test_each_replica_budgets_a_share_of_its_own_limit():
    for replica in replicas():
        usage = run("docker", "exec", replica, "thalweg-server", "--help")
        assert int(re.search(r"--max-memory [^\n]*=(\d+)", usage)[1]) == 3 << 30


def test_solves_outlast_a_killed_replica_and_a_restart_of_each(reach):
    first, *others = replicas()
    changes = [
        ("kill", first),
        ("start", first),
        *(("restart", "--time=15", one) for one in others),
    ]
    outlast([partial(run, "docker", *words) for words in changes], 20, reach, seconds=10)
    assert {one.state for one in thalweg.sessions(**reach)} == {"finished"}
