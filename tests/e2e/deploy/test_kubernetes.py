"""The chart on a real Kubernetes, with the image `thalweg`. `./dev cluster` runs these."""

import json

import pytest

import thalweg
from faults.upheaval import outlast
from support.cluster import Postgres, make_secrets
from support.host import run, succeeds
from support.kubernetes import NODE, PODS, Kubernetes
from support.servers import ROOT, eventually
from support.solves import EXPECTED_WARNING

pytestmark = [pytest.mark.timeout(900), pytest.mark.filterwarnings(EXPECTED_WARNING)]

# The node has no metrics for an autoscaler, and few cores.
VALUES = {
    "image.pullPolicy": "Never",
    "image.tag": "latest",
    "service.type": "NodePort",
    "autoscaling.enabled": "false",
    "resources.requests.cpu": "100m",
    "resources.requests.memory": "1Gi",
    "resources.limits.memory": "1Gi",
}


def kubectl(*words, **keywords):
    return run("kubectl", *words, **keywords)


def helm(**values):
    settings = [f"--set={name}={value}" for name, value in values.items()]
    chart = "thalweg", ROOT / "deploy/chart"
    run("helm", "upgrade", "--install", "--reuse-values", "--wait", *chart, *settings)


def pods():
    return json.loads(kubectl("get", "pods", "--output=json"))["items"]


def settle(count):
    """Returns the names of the pods, once there are so many and all are ready."""

    def is_ready(pod):
        statuses = pod["status"].get("containerStatuses", [{"ready": False}])
        return statuses[0]["ready"] and "deletionTimestamp" not in pod["metadata"]

    eventually(lambda: [is_ready(pod) for pod in pods()] == [True] * count, 200)
    assert {pod["status"]["containerStatuses"][0]["restartCount"] for pod in pods()} == {0}
    return sorted(pod["metadata"]["name"] for pod in pods())


def put_secret(*words):
    manifest = kubectl("create", "secret", *words, "--dry-run=client", "--output=json")
    kubectl("apply", "--filename=-", input=manifest)


def put_secrets(folder):
    """Returns the credentials that go with them."""
    _, credentials = make_secrets(folder, NODE)
    put_secret("tls", "thalweg-tls", f"--cert={folder}/server.pem", f"--key={folder}/server.key")
    put_secret("generic", "thalweg-tokens", f"--from-file={folder}/tokens")
    return credentials


@pytest.fixture(scope="module")
def reach(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kubernetes")
    with (
        pytest.MonkeyPatch.context() as patch,
        Kubernetes(folder) as cluster,
        Postgres("listen_addresses=*", trusted=PODS) as postgres,
    ):
        patch.setenv("no_proxy", NODE)
        repository = cluster.load(ROOT / "build/thalweg.tar").removesuffix(":latest")
        run(
            "ctr",
            "--namespace=k8s.io",
            "images",
            "tag",
            f"{repository}:latest",
            f"{repository}:next",
        )
        url = postgres.new_database().replace("127.0.0.1", NODE)
        put_secret("generic", "thalweg-postgres", f"--from-literal=url={url}")
        credentials = put_secrets(folder / "secrets")
        helm(**VALUES, **{"image.repository": repository})
        port = kubectl("get", "service/thalweg", "--output=jsonpath={.spec.ports[0].nodePort}")
        yield {"server": f"grpcs://{NODE}:{port}", "credentials": credentials}
        run("helm", "uninstall", "thalweg")
        eventually(lambda: not pods(), 100)


def upgrade():
    before = settle(3)
    helm(**{"image.tag": "next"})
    assert not set(before) & set(settle(3))


def delete_a_pod():
    kubectl("delete", "pod", settle(3)[0])
    settle(3)


def scale_to(count):
    helm(replicas=count)
    settle(count)


def test_fifty_solves_outlast_an_upgrade_a_deleted_pod_and_a_change_of_size(reach):
    changes = [upgrade, delete_a_pod, lambda: scale_to(1), lambda: scale_to(3)]
    outlast(changes, 50, reach, seconds=20)


def test_only_one_pod_at_a_time_may_be_evicted(reach, tmp_path):
    def evict(name):
        eviction = {"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": name}}
        (body := tmp_path / "eviction.json").write_text(json.dumps(eviction))
        path = f"/api/v1/namespaces/default/pods/{name}/eviction"
        return succeeds("kubectl", "create", f"--raw={path}", f"--filename={body}")

    first, second, _ = settle(3)
    assert (evict(first), evict(second)) == (True, False)


def test_renewed_secrets_take_effect_in_the_running_pods(reach, tmp_path):
    def is_accepted(credentials):
        line = ROOT / "build/bin/thalweg", "sessions", "--server", reach["server"]
        held = f"THALWEG_TOKEN={credentials.token}", f"THALWEG_CA_FILE={credentials.ca_file}"
        return succeeds("env", *held, *line)

    before, old = settle(3), reach["credentials"]
    assert is_accepted(old)
    new = put_secrets(tmp_path / "secrets")
    # Each connection goes to a pod at random.
    eventually(lambda: all(is_accepted(new) for _ in range(20)), 120)
    assert not is_accepted(thalweg.Credentials(token=old.token, ca_file=new.ca_file))
    assert settle(3) == before
