"""Runs the real binary on loopback, and checks every reply against its OpenAPI document."""

import csv
import functools
import http.client
import io
import json
import os
import re
import signal
import subprocess
import tempfile
import time
import urllib.parse
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BINARY = ROOT / os.environ.get("TAILWATER_BINARY", "build/tailwater")
SHARED = ROOT / os.environ.get("TAILWATER_TEST_DATA", "../shared")
SANITIZED = bool(os.environ.get("TAILWATER_SANITIZE"))


class Reply:
    def __init__(self, response):
        self.status = response.status
        self.headers = response.headers
        self.body = response.read()

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.body.decode())))

    @property
    def hit(self):
        return self.headers["Cache-Status"] == "tailwater; hit"

    def ok(self):
        assert self.status in (200, 201), self.body
        return self.json

    def refused(self, status, code, *words):
        assert (self.status, self.json.get("code")) == (status, code), self.body
        assert self.headers["Content-Type"] == "application/problem+json"
        for word in words:
            assert word in self.json["detail"], self.json["detail"]


def close_objects(node):
    """The contract lets replies gain fields; the tests insist that each is documented."""
    if isinstance(node, dict):
        if node.get("type") == "object" and "properties" in node:
            node.setdefault("additionalProperties", False)
        node = list(node.values())
    for child in node if isinstance(node, list) else []:
        close_objects(child)


class Contract:
    def __init__(self, document):
        import jsonschema

        close_objects(document)
        self.document = document
        self.resolver = jsonschema.RefResolver("", document)
        self.validator = jsonschema.Draft202012Validator

    def check(self, method, path, reply):
        responses = {"default": self.document["components"]["responses"]["Problem"]}
        for pattern, operations in self.document["paths"].items():
            if re.fullmatch(re.sub(r"{\w+}", "[^/]+", pattern) + "/?", path) and method.lower() in operations:
                responses = operations[method.lower()]["responses"]
        response = responses["default" if reply.status >= 400 else str(reply.status)]
        if "$ref" in response:
            response = self.resolver.resolve(response["$ref"])[1]
        if reply.status == 204:
            return
        kind = reply.headers["Content-Type"].split(";")[0]
        schema = response["content"][kind]["schema"]
        if kind.endswith("json") and len(reply.body) < 300_000:
            self.validator(schema, resolver=self.resolver).validate(reply.json)


@functools.cache
def fitted_examples():
    """A database with the examples in it, which saves each new service some seconds."""
    with tempfile.TemporaryDirectory() as folder:
        Service(folder, "--examples", "--threads", 2, checked=False).stop()
        return (Path(folder) / "test.db").read_bytes()


class Service:
    def __init__(self, folder, *flags, env=None, checked=True, binary=BINARY, **popen):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self.command = [binary, "serve", "--port", "0", "--db", self.folder / "test.db", *map(str, flags)]
        self.env = {key: value for key, value in os.environ.items() if not key.startswith("TAILWATER_")} | (env or {})
        self.popen = popen
        self.contract = None
        # A test that chooses the threads or the arithmetic may be about the fits themselves.
        usual = binary == BINARY and not env and "--threads" not in flags
        if "--examples" in flags and usual and not (self.folder / "test.db").exists():
            (self.folder / "test.db").write_bytes(fitted_examples())
        self.start()
        if checked and not SANITIZED:  # the replies are the same without a sanitizer
            self.contract = Contract(self.get("/openapi.json").json)

    def start(self):
        with open(self.folder / "log", "ab") as log:
            self.process = subprocess.Popen(
                self.command, stdout=subprocess.PIPE, stderr=log, env=self.env, **self.popen
            )
        banner = re.search(r"https?://\S+:(\d+)", self.process.stdout.readline().decode())
        assert banner, self.log()
        self.url, self.port = banner[0], int(banner[1])

    def stop(self, how=signal.SIGTERM):
        """A sanitizer's finding, a leak included, shows in the exit status."""
        self.process.send_signal(how)
        try:
            status = self.process.wait(30)
        finally:
            self.process.kill()
            self.process.stdout.close()
        assert status == (-how if how == signal.SIGKILL else 0), self.log()[-5000:]

    def restart(self, how=signal.SIGTERM):
        self.stop(how)
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.returncode is None:
            self.stop()

    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def memory(self, field="VmHWM"):
        return 1024 * int(re.search(field + r":\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[1])

    def request(self, method, path, body=None, headers=None, **query):
        if isinstance(body, (dict, list)):
            body = json.dumps(body)
        target = path + ("?" + urllib.parse.urlencode(query, doseq=True) if query else "")
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=1000)
        try:
            connection.request(
                method,
                target,
                body.encode() if isinstance(body, str) else body,
                {"Prefer": "wait=900", **(headers or {})},
            )
            reply = Reply(connection.getresponse())
        finally:
            connection.close()
        if self.contract and method != "HEAD" and reply.status != 304:
            self.contract.check(method, path.split("?")[0], reply)
        return reply

    def get(self, path, **query):
        return self.request("GET", path, **query)

    def upload(self, name, table, **query):
        return self.request(
            "PUT", f"/v1/datasets/{name}", table.read_bytes() if isinstance(table, Path) else table, **query
        )

    def fit(self, name, headers=None, **specification):
        return self.request("PUT", f"/v1/models/{name}", specification, headers)

    def risk(self, name, **query):
        return self.get(f"/v1/models/{name}/risk", **query)

    def measure(self, name, **query):
        """The first measure of the first result, with that result's own figures."""
        result = self.risk(name, **query).ok()["results"][0]
        return result | result["measures"][0]

    def samples(self, name, **query):
        """The simulated columns by name."""
        import numpy

        reply = self.get(f"/v1/models/{name}/samples", **query)
        assert reply.status == 200, reply.body
        header, *rows = csv.reader(io.StringIO(reply.body.decode()))
        return {
            key: numpy.array(column, dtype=object if key in ("year", "scenario") else float)
            for key, column in zip(header, zip(*rows))
        }

    def analyse(self, kind, **request):
        return self.request("POST", f"/v1/analyses/{kind}", request)

    def wait_for(self, job, condition):
        deadline = time.monotonic() + 120
        while not condition(state := self.get(f"/v1/jobs/{job}").ok()):
            assert time.monotonic() < deadline, state
            time.sleep(0.01)
        return state


def blocks_of(page, language):
    """The fenced blocks of a page of the manual."""
    return re.findall(rf"^```{language}\n(.*?)^```$", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


def codes(document):
    return {warning["code"] for warning in document["warnings"]}


def read_rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def table(**columns):
    """Inline rows from columns; NaN becomes null."""
    plain = [column.tolist() if hasattr(column, "tolist") else column for column in columns.values()]
    return [{key: None if value != value else value for key, value in zip(columns, row)} for row in zip(*plain)]


def exponential(sites, **columns):
    """Curves under which each site's loss is log T: the standard exponential."""
    rows = table(site=list(sites), rp1=[0] * len(sites), rp10=[2.302585092994046] * len(sites), **columns)
    return {"type": "curves", "rows": rows, "above": "log_linear"}


def vine_file(family, *parameters, rotation=0):
    pair = {"fam": family, "rot": rotation, "par": {"shape": [len(parameters), 1], "data": list(parameters)}}
    return {
        "structure": {"order": [1, 2], "array": {"d": 2, "t": 1, "data": [[2]]}},
        "pair copulas": {"tree0": {"pc0": pair}},
        "var_types": ["c", "c"],
    }
