import runpy

import pytest

from support.servers import ROOT

breaches = runpy.run_path(ROOT / "tools/layers.py")["breaches"]


@pytest.mark.parametrize(
    ("file", "header", "allowed"),
    [
        ("server/rpc/a.cc", "server/store/store.h", True),
        ("server/store/postgres/a.cc", "absl/status/status.h", True),
        ("server/store/postgres/a.cc", "server/session/session.h", False),
        ("server/shards/a.h", "server/engine/engine.h", False),
        ("server/rpc/a.cc", "server/flags.h", False),
        ("server/new/a.cc", "vector", False),
        ("core/sets/a.cc", "thalweg/v1/set.pb.h", False),
        ("core/runtime/a.h", "core/sets/set.h", False),
        ("client/cli/a.cc", "core/runtime/vector.h", False),
    ],
)
def test_only_includes_that_point_down_pass(tmp_path, file, header, allowed):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(f'#include "{header}"\n')
    assert (not breaches(tmp_path)) == allowed
