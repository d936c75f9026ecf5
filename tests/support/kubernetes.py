"""A Kubernetes of one node."""

import hashlib
import io
import json
import os
import secrets
import tarfile
from pathlib import Path

from support.host import Host, run, succeeds
from support.servers import ROOT, eventually

NODE, PODS, SERVICES = "10.200.0.1", "10.200.0.0/24", "10.201.0.0/24"

# The kubelet writes these, and no namespace has copies of its own.
MACHINE_SETTINGS = "vm/overcommit_memory", "vm/panic_on_oom", "kernel/panic", "kernel/panic_on_oops"
MACHINE_SETTINGS += "kernel/keys/root_maxkeys", "kernel/keys/root_maxbytes"


def write_image(path, root, tag, **config):
    """An archive as `docker save` writes it, of one layer."""
    with tarfile.open(fileobj=(layer := io.BytesIO()), mode="w") as files:
        files.add(root, ".")
    layers = {
        "type": "layers",
        "diff_ids": ["sha256:" + hashlib.sha256(layer.getvalue()).hexdigest()],
    }
    machine = run("dpkg", "--print-architecture").strip()
    members = {
        "layer.tar": layer.getvalue(),
        "config.json": {"architecture": machine, "os": "linux", "config": config, "rootfs": layers},
        "manifest.json": [{"Config": "config.json", "RepoTags": [tag], "Layers": ["layer.tar"]}],
    }
    with tarfile.open(path, "w") as archive:
        for name, content in members.items():
            data = content if isinstance(content, bytes) else json.dumps(content).encode()
            (entry := tarfile.TarInfo(name)).size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return path


class Kubernetes(Host):
    def __init__(self, folder):
        self._token = secrets.token_hex()
        run(ROOT / "deploy/gather.sh", folder / "pause", "/usr/bin/sleep", cwd=ROOT)
        pause = write_image(
            folder / "pause.tar",
            folder / "pause",
            "pause:1",
            Entrypoint=["/usr/bin/sleep", "infinity"],
        )
        super().__init__(folder)
        for name in MACHINE_SETTINGS:
            copy = self.write(Path(name).name, Path("/proc/sys", name).read_text())
            run("mount", "--bind", copy, f"/proc/sys/{name}")
        run("ip", "link", "add", "cni0", "type", "bridge")
        run("ip", "address", "add", f"{NODE}/24", "dev", "cni0")
        run("ip", "link", "set", "cni0", "up")
        run("ip", "route", "add", "default", "dev", "cni0")
        self._start_control_plane()
        self._start_containerd()
        self.load(pause)
        self._start_node()

    def load(self, archive):
        """Returns the image's name."""
        return run("ctr", "--namespace=k8s.io", "images", "import", archive).split()[1]

    def _start_control_plane(self):
        key = self.write("accounts.key", run("openssl", "genrsa"))
        self.start("etcd", data_dir="/run/etcd")
        self.start(
            "kube-apiserver",
            etcd_servers="http://127.0.0.1:2379",
            advertise_address=NODE,
            cert_dir=self._folder,
            token_auth_file=self.write("tokens.csv", f"{self._token},admin,1,system:masters\n"),
            authorization_mode="RBAC",
            service_account_issuer="https://kubernetes.default.svc",
            service_account_key_file=key,
            service_account_signing_key_file=key,
            service_cluster_ip_range=SERVICES,
        )
        eventually((self._folder / "apiserver.key").exists, 60)
        os.environ["KUBECONFIG"] = self._config = str(self._folder / "kubeconfig")
        server = (
            f"--server=https://{NODE}:6443",
            f"--certificate-authority={self._folder}/apiserver.crt",
        )
        run("kubectl", "config", "set-cluster", "one", *server)
        run("kubectl", "config", "set-credentials", "admin", f"--token={self._token}")
        run("kubectl", "config", "set-context", "one", "--cluster=one", "--user=admin")
        run("kubectl", "config", "use-context", "one")
        eventually(lambda: succeeds("kubectl", "get", "--raw=/readyz"), 120)
        for program in ("kube-controller-manager", "kube-scheduler"):
            self.start(program, kubeconfig=self._config, leader_elect="false", secure_port=0)

    def _start_containerd(self):
        (self._folder / "cni").mkdir()
        addresses = {"type": "host-local", "subnet": PODS, "routes": [{"dst": "0.0.0.0/0"}]}
        bridge = {"type": "bridge", "bridge": "cni0", "isGateway": True, "ipam": addresses}
        self.write(
            "cni/pods.conflist", {"cniVersion": "0.4.0", "name": "pods", "plugins": [bridge]}
        )
        settings = f"""
            version = 2
            disabled_plugins = ["io.containerd.internal.v1.opt"]
            root = "{self._folder}/containerd"
            [plugins."io.containerd.grpc.v1.cri"]
            sandbox_image = "pause:1"
            restrict_oom_score_adj = true
            cni = {{ bin_dir = "/usr/lib/cni", conf_dir = "{self._folder}/cni" }}
        """
        self.start("containerd", config=self.write("containerd.toml", settings))
        eventually(lambda: succeeds("ctr", "version"), 60)

    def _start_node(self):
        settings = {
            "apiVersion": "kubelet.config.k8s.io/v1beta1",
            "kind": "KubeletConfiguration",
            "cgroupsPerQOS": False,
            "enforceNodeAllocatable": [],
            "evictionHard": {"memory.available": "100Mi"},
            "failSwapOn": False,
            "imageGCHighThresholdPercent": 100,
            "oomScoreAdj": 0,
            "resolvConf": "",
            "syncFrequency": "5s",
            "volumePluginDir": "/run/volume-plugins",
        }
        node = {"kubeconfig": self._config, "hostname_override": "node"}
        self.start("kubelet", config=self.write("kubelet.json", settings), node_ip=NODE, **node)
        self.start(
            "kube-proxy", cluster_cidr=PODS, conntrack_max_per_core=0, oom_score_adj=0, **node
        )
        ready = "kubectl", "wait", "node/node", "--for=condition=Ready", "--timeout=5s"
        eventually(lambda: succeeds(*ready), 120)
