"""With no authority of their own, both clients trust those of the system."""

import shutil
import subprocess

import pytest

from support.cluster import make_secrets
from support.servers import Server


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "SSL_CERT_DIR"])
def test_an_authority_in_the_systems_store_is_trusted(fit, tmp_path, monkeypatch, variable):
    flags, credentials = make_secrets(tmp_path / "secrets", "localhost")
    (store := tmp_path / "store").mkdir()
    shutil.copy(credentials.ca_file, store)
    subprocess.run(["openssl", "rehash", store], check=True)
    monkeypatch.delenv("GRPC_DEFAULT_SSL_ROOTS_FILE_PATH", raising=False)
    with Server(*flags, "--log-level", "off", host="localhost") as own:
        monkeypatch.setenv("THALWEG_SERVER", f"grpcs://{own.address}")
        monkeypatch.setenv("THALWEG_TOKEN", credentials.token)
        assert "no answer from the server" in fit().stderr
        monkeypatch.setenv(variable, str(store if "DIR" in variable else store / "authority.pem"))
        assert fit().returncode == 0
