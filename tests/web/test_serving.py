"""How the binary serves the page, without a browser."""

import subprocess

import pytest

from harness import BINARY, ROOT, Service, table

BROWSER = {"Accept": "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"}


@pytest.mark.parametrize(
    "accept, kind",
    [
        (BROWSER["Accept"], "text/html"),
        ("application/json;q=0.5, TEXT/HTML", "text/html"),
        ("", "application/json"),
        ("*/*", "application/json"),
        ("text/html, */*", "application/json"),
        ("text/html, application/json", "application/json"),
        ("text/html;q=0.1, application/json", "application/json"),
        ("text/html;q=0", "application/json"),
    ],
)
def test_only_a_browser_gets_the_page(site, accept, kind):
    reply = site.request("GET", "/", headers={"Accept": accept})
    assert reply.headers["Content-Type"].split(";")[0] == kind
    assert "Accept" in reply.headers["Vary"].split(", ")


def test_the_policy_allows_nothing_from_elsewhere(site):
    policy = site.request("GET", "/", headers=BROWSER).headers["Content-Security-Policy"]
    sources = {name: rest for name, *rest in map(str.split, policy.split(";"))}
    assert sources["default-src"] == sources["frame-ancestors"] == ["'none'"]
    assert {source for listed in sources.values() for source in listed} == {"'none'", "'self'"}


def test_assets_are_the_source_files_and_nothing_else(site):
    for file in (ROOT / "web/src").glob("*.js"):
        assert site.get(f"/assets/{file.name}").body == file.read_bytes()
    tag = site.get("/assets/chart.min.js").headers["ETag"]
    assert site.request("GET", "/assets/chart.min.js", headers={"If-None-Match": tag}).status == 304
    for name in "index.html", "0001_initial.sql", "model.json", "absent.js", "main":
        site.get(f"/assets/{name}").refused(404, "unknown_asset", name)


def test_the_policy_names_the_host_of_the_tiles(tmp_path):
    with Service(tmp_path, "--tiles", "http://{s}.localhost:81/{z}/{x}/{y}{r}.png?style=grey") as service:
        policy = service.request("GET", "/", headers=BROWSER).headers["Content-Security-Policy"]
    assert "img-src 'self' data: http://*.localhost:81;" in policy


@pytest.mark.parametrize(
    "flag",
    [
        "--tiles=localhost/{z}/{x}/{y}.png",
        "--tiles=http://localhost/map.png",
        "--tiles=http://localhost/{z}/{x}/{y}.png?key={key}",
        "--tiles=http://localhost; script-src */{z}/{x}/{y}",
        f"--tiles=http://{'a' * 300}.localhost/{{z}}/{{x}}/{{y}}",
        "--tiles-credit=Nobody",
    ],
)
def test_a_bad_tile_address_is_refused(tmp_path, flag):
    command = [BINARY, "serve", "--port", "0", "--db", tmp_path / "test.db", flag]
    outcome = subprocess.run(command, capture_output=True, text=True, timeout=30)
    assert outcome.returncode == 2 and "--tiles" in outcome.stderr


def test_the_ranks_of_a_pair_cover_its_shared_rows(site):
    rows = table(a=[5, 1, None, 5, 2], b=[7, 9, 0, 8, 3], c=[1, 4, 3, 2, 5])
    ranks = site.analyse("dependence", rows=rows, sites=["a", "b"], ranks=True).ok()["pair"]["ranks"]
    assert sorted(ranks) == [pytest.approx(pair) for pair in ([0.2, 0.8], [0.4, 0.2], [0.7, 0.4], [0.7, 0.6])]
    site.analyse("dependence", rows=rows, ranks=True).refused(422, "conflicting_fields", "two series")
