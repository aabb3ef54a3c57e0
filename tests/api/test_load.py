"""256 clients at once, on loopback, get only right answers or clean refusals, and memory stays flat."""

import collections
import concurrent.futures
import gzip
import http.client
import json
import os
import random
import threading

from harness import SANITIZED, Reply, Service, exponential
from test_durability import assert_intact, numbered_table
from test_files import workbook
from test_access import new_key

CLIENTS = 256
REQUESTS = int(os.environ.get("TAILWATER_LOAD_REQUESTS", 3 if SANITIZED else 12))  # for each client in each wave
WAVES = 2 if SANITIZED else 5


def requests():
    """Each has one right answer, whatever the others do."""
    risk = "/v1/models/demo-rivers/risk?region=total&year=2085&scenario=high&levels=0.9&samples=5000"
    model = {"dependence": {"type": "independent"}, "severity": exponential("ab")}
    return [("GET", f"{risk}&seed={seed}", None) for seed in range(24)] + [
        ("PUT", "/v1/datasets/table", numbered_table(1, 200)),
        ("PUT", "/v1/datasets/packed", gzip.compress(numbered_table(2, 200).encode())),
        ("PUT", "/v1/datasets/workbook", workbook()),
        ("GET", "/v1/datasets/table?format=csv", None),
        ("PUT", "/v1/models/small", json.dumps(model)),
        ("POST", "/v1/models/small/risk", '{"samples": 5000, "levels": [0.9]}'),
        ("GET", "/v1/models/demo-rivers/samples?samples=50&region=total", None),
        ("GET", "/v1/models/demo-rivers/risk?levels=2", None),
        ("GET", "/v1/models/demo-rivers/risk?region=nowhere", None),
        ("GET", "/v1/models/demo-river", None),
        ("PUT", "/v1/models/small", '{"dependence": '),
        ("PUT", "/v1/models/small", "[" * 100),
        ("PUT", "/v1/models/small", json.dumps(model | {"severity": {"type": "curves", "rows": [{"a": 1}]}})),
        ("PUT", "/v1/datasets/table", "a,b\n1\n"),
        ("PUT", "/v1/datasets/table", gzip.compress(bytes(2**21))),
        ("PATCH", "/v1/models", None),
    ]


def ask(connection, request, key):
    connection.request(*request, key | {"Prefer": "wait=900", "Accept-Encoding": "gzip"})
    reply = Reply(connection.getresponse())
    if reply.headers["Content-Encoding"]:
        reply.body = gzip.decompress(reply.body)
    return reply


def test_many_clients_at_once(tmp_path):
    key = new_key(tmp_path, "load", "--role", "write", "--rate", "100000000")
    flags = "--examples", "--queue", 16, "--cache-mb", 0, "--body-mb", 1
    with Service(tmp_path, *flags, checked=False) as own:

        def connect():
            return http.client.HTTPConnection("127.0.0.1", own.port, timeout=900)

        alone, right = connect(), {}
        for request in requests():
            ask(alone, request, key)  # the first PUT creates, and the rest replace
            reply = ask(alone, request, key)
            right[request] = reply.status, reply.body
        alone.close()
        everyone = threading.Barrier(CLIENTS, timeout=900)

        def client(seed):
            connection, statuses = connect(), []
            connection.connect()
            everyone.wait()
            for request in random.Random(seed).choices(list(right), k=REQUESTS):
                reply = ask(connection, request, key)
                statuses.append(reply.status)
                if (reply.status, reply.body) != right[request]:
                    assert (reply.status, reply.json["code"]) in {(429, "queue_full"), (409, "superseded")}
            connection.close()
            return statuses

        counts, peaks = collections.Counter(), []
        for wave in range(WAVES):
            with concurrent.futures.ThreadPoolExecutor(CLIENTS) as pool:
                counts.update(sum(pool.map(client, range(wave * CLIENTS, (wave + 1) * CLIENTS)), []))
            peaks.append(own.memory() >> 20)
        print(f"statuses: {sorted(counts.items())}; peak MB after each wave: {peaks}")
        assert counts[200] > 100 and counts[400] and counts[413] and counts[422] and max(counts) < 500
        assert SANITIZED or peaks[-1] < peaks[1] + 24
    assert_intact(tmp_path / "test.db")
