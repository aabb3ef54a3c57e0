"""The check of includes that `make lint` runs."""

import subprocess
import sys

import pytest

from harness import ROOT


def check(root):
    return subprocess.run([sys.executable, ROOT / "scripts/check_includes.py", root], capture_output=True, text=True)


def test_the_project_passes():
    assert (check(ROOT).returncode, check(ROOT).stderr) == (0, "")


@pytest.mark.parametrize(
    "includes, words",
    [
        ({"server/store/a.c": "server/http/b.h"}, "layer above"),
        ({"server/api/a.h": "server/service.h"}, "layer above"),
        ({"core/risk/a.c": "server/formats/json/b.h"}, "layer above"),
        ({"server/risk/plan/a.c": "server/risk/answer/b.h"}, "nor in the one before"),
        ({"server/risk/answer/a.c": "server/risk/request/b.h"}, "nor in the one before"),
        ({"server/unlisted/a.c": "core/base/b.h"}, "no layer"),
        ({"server/store/a.c": "../http/b.h"}, "not from the root"),
        ({"core/a.c": "core/b.h", "core/b.simd.c": "core/c.h", "core/c.h": "core/a.h"}, "circle"),
    ],
)
def test_an_include_that_points_up_or_closes_a_circle_fails(tmp_path, includes, words):
    for path, included in includes.items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(f'#include "{included}"\n')
    result = check(tmp_path)
    assert result.returncode == 1 and words in result.stderr
