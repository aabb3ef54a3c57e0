"""The served contract as standard tools see it, and the programs of docs/clients.md as they are written."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

from harness import ROOT, SANITIZED, Service, blocks_of

pytestmark = pytest.mark.skipif(SANITIZED, reason="these try the clients, which no sanitizer sees")

HERE = Path(__file__).parent
TYPE_CHECKS = """
import type { components } from "./tailwater.js";
type Schemas = components["schemas"];
export const inline: Schemas["Specification"] = {
  dependence: { type: "gumbel", rows: [{ a: 1, b: null }] },
  severity: { type: "curves", rows: [{ site: "a", rp10: 2.5 }] },
  frequency: { type: "negative_binomial", rate: 3, size: 2 },
};
export const imported: Schemas["VineDependence"] = { type: "vine", model: { structure: { order: [1] } } };
// @ts-expect-error a schema's name is not a type
export const named: Schemas["VineDependence"] = { type: "VineDependence" };
// @ts-expect-error a cell holds one value
export const nested: Schemas["Rows"] = [{ site: ["a"] }];
"""


def run(folder, *command):
    env = os.environ | {"no_proxy": "127.0.0.1", "PATH": f"{HERE}/node_modules/.bin:{os.environ['PATH']}"}
    result = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def example(page, language, service, about=""):
    return next(block for block in blocks_of(page, language) if "localhost:8080" in block and about in block).replace(
        "localhost:8080", f"127.0.0.1:{service.port}"
    )


@pytest.fixture(scope="module")
def node_modules():
    run(ROOT, "scripts/node_modules.sh", HERE)
    return HERE / "node_modules"


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("clients"), checked=False) as running:
        yield running


@pytest.fixture(scope="module")
def readme_var(own):
    output = run(ROOT, "bash", "-ec", example("README.md", "sh", own, "demo-rivers"))
    return float(re.findall(r'"var": ([^,]+),', output)[-1])


@pytest.fixture
def emptied(own, readme_var):
    """So that a program finds nothing that another has stored."""
    for path in "models/rivers", "datasets/flows", "datasets/curves":
        own.request("DELETE", f"/v1/{path}")
    return own


def printed_var(output):
    return float(re.search(r"^VaR: (\S+)", output, re.MULTILINE)[1])


def test_a_standard_validator_accepts_the_contract(own, node_modules, tmp_path):
    (tmp_path / "openapi.json").write_bytes(own.get("/openapi.json").body)
    assert json.loads(run(tmp_path, "validate-api", "openapi.json"))["valid"]


def test_the_generated_client_is_typed_and_runs_the_example(emptied, readme_var, node_modules, tmp_path):
    (tmp_path / "node_modules").symlink_to(node_modules)
    (tmp_path / "example.mts").write_text(example("docs/clients.md", "ts", emptied))
    (tmp_path / "checks.mts").write_text(TYPE_CHECKS)
    (tmp_path / "package.json").write_text('{"type": "module"}')
    run(tmp_path, *example("docs/clients.md", "bash", emptied).split("npx ")[1].split())
    run(tmp_path, *"tsc --strict --skipLibCheck --module node16 --target es2022 example.mts checks.mts".split())
    assert printed_var(run(ROOT, "node", tmp_path / "example.mjs")) == readme_var


def test_python_with_pandas(emptied, readme_var):
    assert printed_var(run(ROOT, sys.executable, "-c", example("docs/clients.md", "python", emptied))) == readme_var


def test_r(emptied, readme_var, tmp_path):
    (tmp_path / "example.R").write_text(example("docs/clients.md", "r", emptied))
    assert printed_var(run(ROOT, "Rscript", tmp_path / "example.R")) == approx(readme_var, rel=1e-14)
