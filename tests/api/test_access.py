"""Keys, rate limits, the checks on web pages, and TLS. Every connection is to our own service on loopback."""

import concurrent.futures
import contextlib
import http.client
import json
import re
import ssl
import subprocess

import pytest

from harness import BINARY, Service
from test_service import ASYNC, serve


def command(folder, *words):
    return subprocess.run([BINARY, *words, "--db", folder / "test.db"], capture_output=True, text=True, env={})


def new_key(folder, name, *flags):
    result = command(folder, "key", "create", name, *flags)
    assert result.returncode == 0, result.stderr
    return {"Authorization": "Bearer " + result.stdout.strip()}


def test_keys_take_effect_and_are_revoked_while_serving(fresh):
    fresh.get("/v1/models").ok()
    for _ in range(3):  # the last of these comes from memory, which must not bypass the keys
        fresh.risk("demo-rivers", samples=10_000).ok()
    writer, reader = new_key(fresh.folder, "etl", "--role", "write"), new_key(fresh.folder, "desk")
    for path in "/v1/models", "/v1/models/demo-rivers/risk?samples=10000", "/metrics":
        reply = fresh.get(path)
        reply.refused(401, "key_missing", "Bearer")
        assert reply.headers["WWW-Authenticate"] == "Bearer"
        assert fresh.get(path, headers=reader).status == 200
    assert fresh.get("/%761/models").status == 401
    assert {fresh.get(path).status for path in ("/healthz", "/readyz", "/openapi.json")} == {200}
    fresh.get("/v1/models", headers={"Authorization": "Bearer tw_0"}).refused(401, "key_unknown")
    fresh.upload("t", "a\n1\n", headers=writer).ok()
    fresh.upload("t", "a\n2\n", headers=reader).refused(403, "read_only_key", "'desk'")
    fresh.request("POST", "/v1/datasets/t/rows", "a\n2\n", reader).refused(403, "read_only_key", "'desk'")
    assert fresh.request("POST", "/v1/datasets/t/rows", "a\n3\n", writer).ok()["rows"] == 2
    fresh.request("DELETE", "/v1/datasets/t", headers=reader).refused(403, "read_only_key")
    fresh.request("POST", "/v1/models/demo-rivers/risk", {"samples": 10_000}, reader).ok()
    listing = command(fresh.folder, "key", "list").stdout
    assert [line.split()[:2] for line in listing.splitlines()[1:]] == [["etl", "write"], ["desk", "read"]]
    secret = writer["Authorization"].split("_")[1].encode()
    assert not any(secret in file.read_bytes() for file in fresh.folder.iterdir()) and secret.decode() not in listing
    assert (fresh.folder / "test.db.keys").stat().st_mode & 0o077 == 0
    assert '"key":"desk"' in fresh.log()
    assert command(fresh.folder, "key", "revoke", "desk").returncode == 0
    fresh.get("/v1/models", headers=reader).refused(401, "key_unknown")
    fresh.get("/v1/models", headers=writer).ok()


def test_nothing_that_happens_to_the_keys_opens_the_service(fresh):
    key, file = new_key(fresh.folder, "only"), fresh.folder / "test.db.keys"
    file.write_text("rubbish\n")
    fresh.get("/v1/models", headers=key).refused(503, "keys_unreadable", "line 1")
    file.unlink()
    fresh.get("/v1/models", headers=key).refused(401, "key_unknown")
    new_key(fresh.folder, "last")
    command(fresh.folder, "key", "revoke", "last")
    fresh.restart()
    fresh.get("/v1/models").refused(401, "key_missing")


def test_the_key_command_explains_itself_and_loses_no_change(tmp_path):
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        assert len({key["Authorization"] for key in pool.map(lambda i: new_key(tmp_path, f"k{i}"), range(8))}) == 8
    assert len(command(tmp_path, "key", "list").stdout.splitlines()) == 9
    for words, status, message in [
        (["create", "k1"], 1, "already"),
        (["create", "a b"], 1, "letters"),
        (["create", "a", "--role", "admin"], 2, "read or write"),
        (["revoke", "k"], 1, "did you mean"),
        (["create"], 2, "usage"),
    ]:
        result = command(tmp_path, "key", *words)
        assert (result.returncode, result.stdout) == (status, "") and message in result.stderr


def test_another_address_needs_keys_or_a_flag(tmp_path):
    refusal = serve("--db", tmp_path / "test.db", "--port", 0, "--host", "0.0.0.0")
    assert refusal.returncode == 1 and "key create" in refusal.stderr and "--allow-keyless" in refusal.stderr
    with Service(tmp_path, "--host", "0.0.0.0", "--allow-keyless") as own:
        own.get("/v1/models").ok()
    key = new_key(tmp_path, "one")
    with Service(tmp_path, "--host", "0.0.0.0") as own:
        own.get("/v1/models").refused(401, "key_missing")
        own.get("/v1/models", headers=key | {"Host": "risk.example"}).ok()


def test_each_key_has_its_own_rate(tmp_path):
    usual, own_rate = new_key(tmp_path, "usual"), new_key(tmp_path, "more", "--rate", "2")
    with Service(tmp_path, "--rate", 1) as own:
        for key, rate in (usual, 1), (own_rate, 2):
            assert [own.get("/v1/models", headers=key).status for _ in range(rate)] == [200] * rate
            new_key(tmp_path, f"another{rate}")  # reading the file again forgives nothing
            reply = own.get("/v1/models", headers=key)
            reply.refused(429, "rate_limited", f"{rate} requests a minute")
            assert 1 < int(reply.headers["Retry-After"]) <= 60 / rate


def test_read_keys_cannot_take_the_whole_pool(tmp_path):
    first, second = new_key(tmp_path, "first"), new_key(tmp_path, "second")
    writer = new_key(tmp_path, "writer", "--role", "write")
    with Service(tmp_path, "--examples", "--queue", 12, "--rate", 10**6) as own:

        def start(key, seed):
            return own.risk("demo-rivers", samples=10**9, seed=seed, headers=key | ASYNC)

        def states(jobs):
            return [own.get(f"/v1/jobs/{job}", headers=writer).ok()["state"] for job in jobs]

        def start_and_see_it_run(key, seed):
            job = start(key, seed).json["id"]
            while states([job]) == ["queued"]:
                pass
            return job

        jobs = [start_and_see_it_run(first, seed) for seed in (0, 1)]
        jobs += [start(first, seed).json["id"] for seed in (2, 3, 4)]
        start(first, 5).refused(429, "queue_full", "a quarter")
        jobs += [start_and_see_it_run(second, 6), start(second, 7).json["id"]]
        own.risk("demo-rivers", samples=10_000, headers=writer).ok()
        assert states(jobs) == ["running"] * 2 + ["queued"] * 3 + ["running", "queued"]
        own.restart()
        own.risk("demo-rivers", samples=10_001, headers=writer).ok()
        own.request("DELETE", f"/v1/jobs/{jobs[0]}", headers=second).refused(403, "read_only_key")
        assert own.request("DELETE", f"/v1/jobs/{jobs[0]}", headers=first).ok()["state"] == "cancelled"
        assert start(writer, 1).json["id"] == jobs[1]
        own.request("DELETE", f"/v1/jobs/{jobs[1]}", headers=first).refused(403, "read_only_key")


def test_a_read_key_has_few_streams_and_requests_at_once(fresh):
    key = new_key(fresh.folder, "reader")
    with contextlib.ExitStack() as stack:

        def connect():
            return stack.enter_context(contextlib.closing(http.client.HTTPConnection("127.0.0.1", fresh.port)))

        connections, streams = [connect() for _ in range(32)], []
        for connection in connections[:3]:
            connection.request("GET", "/v1/models/demo-rivers/samples?samples=100000000", headers=key)
            streams.append(connection.getresponse())
        assert [stream.status for stream in streams] == [200, 200, 429] and b"2 streams" in streams[2].read()
        for connection in connections[2:]:
            promise = {"Content-Length": "2", "Expect": "100-continue"}
            connection.request("POST", "/v1/models/demo-rivers/risk", headers=key | promise)
            assert b" 100 " in connection.sock.recv(100)
        fresh.get("/v1/models", headers=key).refused(429, "too_many_at_once", "32")


def test_a_web_page_cannot_drive_a_local_service(service):
    for host in "localhost:1", "127.0.0.1", "[::1]:8080":
        service.get("/v1/models", headers={"Host": host}).ok()
    for host in "rebound.example", "localhost.example", "127.0.0.1.example":
        service.get("/v1/models", headers={"Host": host, "Origin": f"http://{host}"}).refused(403, "host_not_allowed")
    for origin in "https://page.example", "null", "http://127.0.0.1:1":
        reply = service.upload("forged", "a\n1\n", headers={"Origin": origin})
        reply.refused(403, "origin_not_allowed")
        assert "Access-Control-Allow-Origin" not in reply.headers
    assert service.get("/v1/datasets/forged").status == 404
    service.risk("demo-rivers", headers={"Sec-Fetch-Site": "cross-site"}).refused(403, "origin_not_allowed")
    service.upload("own", "a\n1\n", headers={"Origin": service.url}).ok()


def test_listed_origins_and_host_names(tmp_path):
    page = {"Origin": "https://b.example"}
    with Service(
        tmp_path, "--origins", "https://a.example,https://b.example", "--hostnames=risk", checked=False
    ) as own:
        own.get("/v1/models", headers={"Host": "risk:8080"}).ok()
        key = new_key(tmp_path, "page")
        asking = {"Access-Control-Request-Method": "PUT", "Access-Control-Request-Headers": "authorization"}
        preflight = own.request("OPTIONS", "/v1/datasets/t", headers=page | asking)
        assert preflight.status == 204 and "PUT" in preflight.headers["Access-Control-Allow-Methods"]
        assert "Authorization" in preflight.headers["Access-Control-Allow-Headers"]
        for headers, status in (page | key, 200), (page, 401):
            reply = own.get("/v1/models", headers=headers)
            assert (reply.status, reply.headers["Access-Control-Allow-Origin"]) == (status, page["Origin"])
        own.get("/v1/models", headers=key | {"Origin": "https://b.example.org"}).refused(403, "origin_not_allowed")
    for origin in "*", "https://a.example/":
        assert "no wildcard" in serve("--db", tmp_path / "test.db", "--port", 0, "--origins", origin).stderr


def certificate(folder, name):
    files = folder / f"{name}.crt", folder / f"{name}.key"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext"
    arguments = [*request.split(), "subjectAltName=IP:127.0.0.1", "-out", files[0], "-keyout", files[1]]
    subprocess.run(arguments, check=True, capture_output=True)
    return files


def test_tls(tmp_path):
    (public, private), (_, wrong) = certificate(tmp_path, "ours"), certificate(tmp_path, "other")
    with Service(tmp_path, "--tls-cert", public, "--tls-key", private, checked=False) as own:
        assert re.match("https://", own.url)
        connection = http.client.HTTPSConnection(
            "127.0.0.1", own.port, context=ssl.create_default_context(cafile=public)
        )
        connection.request("PUT", "/v1/datasets/t", "a\n" + "1\n" * 100_000)
        assert json.load(connection.getresponse())["rows"] == 100_000
        connection.close()
        with pytest.raises((OSError, http.client.HTTPException)):
            own.get("/healthz")
    for flags, words in [
        (["--tls-cert", public], "go together"),
        (["--tls-cert", public, "--tls-key", tmp_path / "absent"], "No such file"),
        (["--tls-cert", public, "--tls-key", wrong], "the certificate's key"),
    ]:
        assert words in serve("--db", tmp_path / "test.db", "--port", 0, *flags).stderr
