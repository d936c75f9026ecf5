"""The Helm chart and the compose file, as far as that goes with no cluster. Run `./dev chart`."""

import re
import shutil
import subprocess

import kubernetes_validate
import pytest
import yaml

from support.cluster import make_secrets
from support.servers import ROOT, SERVER, Server

CHART = ROOT / "deploy/chart"
VARIANTS = {
    "default": [],
    "client certificates": ["tls.clientCertificates=true", "tokens.secret="],
    "behind a mesh": [
        "insecure=true",
        "tls.secret=",
        "tokens.secret=",
        "autoscaling.enabled=false",
    ],
    "tuned": ["flags.retention=30d", "flags.threads=3", "service.type=LoadBalancer"],
}


def helm(*arguments, settings=()):
    command = ["helm", *arguments, CHART, *(f"--set={setting}" for setting in settings)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def render(settings):
    rendered = helm("template", "solver", settings=settings)
    assert rendered.returncode == 0, rendered.stderr
    return {own["kind"]: own for own in yaml.safe_load_all(rendered.stdout)}


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_chart_is_valid(variant):
    linted = helm("lint", "--strict", settings=VARIANTS[variant])
    assert linted.returncode == 0, linted.stdout
    found = render(VARIANTS[variant])
    for resource in found.values():
        kubernetes_validate.validate(
            resource, kubernetes_validate.utils.latest_version(), strict=True
        )
    deployment = found["Deployment"]["spec"]
    labels = deployment["template"]["metadata"]["labels"]
    assert found["Service"]["spec"]["selector"] == labels
    assert found["PodDisruptionBudget"]["spec"]["selector"]["matchLabels"] == labels
    assert ("replicas" in deployment) != ("HorizontalPodAutoscaler" in found)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_server_accepts_the_charts_flags_and_passes_its_probe(variant, tmp_path):
    pod = render(VARIANTS[variant])["Deployment"]["spec"]["template"]["spec"]
    (container,) = pod["containers"]
    assert (
        f"--health-listen=0.0.0.0:{container['readinessProbe']['grpc']['port']}"
        in container["args"]
    )
    make_secrets(tmp_path / "made")
    contents = {
        "tls": {"tls.crt": "server.pem", "tls.key": "server.key", "ca.crt": "authority.pem"},
        "tokens": {"tokens": "tokens"},
    }
    for mount in container["volumeMounts"]:
        (folder := tmp_path / mount["mountPath"].lstrip("/")).mkdir(parents=True)
        for key, name in contents.get(mount["name"], {}).items():
            shutil.copy(tmp_path / "made" / name, folder / key)
    arguments = [
        re.sub(r"0\.0\.0\.0:\d+", "127.0.0.1:0", argument).replace("=/", f"={tmp_path}/")
        for argument in container["args"]
        if not argument.startswith(("--listen", "--drain-time"))
    ]
    with Server(*(word for argument in arguments for word in argument.split("="))) as server:
        subprocess.run(
            [SERVER, "--check-health", "--health-listen", server.health_address], check=True
        )


def test_the_chart_refuses_to_be_open_by_accident():
    assert "or else insecure" in helm("template", settings=["tokens.secret="]).stderr


def test_the_compose_file_is_valid_and_its_variables_are_the_servers(tmp_path):
    deploy = shutil.copytree(ROOT / "deploy", tmp_path / "deploy", ignore=lambda *_: ["secrets"])
    make_secrets(deploy / "secrets")
    files = "--env-file", deploy / "secrets/postgres.env", "-f", deploy / "compose.yaml"
    resolved = yaml.safe_load(subprocess.check_output(["docker-compose", *files, "config"]))
    services = resolved["services"]
    variables = services["thalweg"]["environment"]
    assert variables.pop("PGPASSWORD") == services["postgres"]["environment"]["POSTGRES_PASSWORD"]
    known = re.findall(r"THALWEG_\w+", subprocess.check_output([SERVER, "--help"], text=True))
    assert variables.keys() <= set(known)
    subprocess.run(["haproxy", "-c", "-f", deploy / "haproxy.cfg"], check=True)
