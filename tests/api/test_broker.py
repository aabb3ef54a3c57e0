"""Logins, permissions and lost connections, against a real broker."""

import concurrent.futures
import os
import socket
import urllib.parse

import pytest

from cluster import NATS_SERVER, Cluster, until
from harness import Service, blocks_of
from test_operation import metrics
from test_workers import SHORT, ask, result_of, shared_service, start_long_job, tallies

pytestmark = pytest.mark.skipif(not NATS_SERVER and not os.environ.get("CI"), reason="nats-server is not installed")


def login(cluster, text):
    cluster.url = f"nats://{text}@127.0.0.1:{cluster.port}"


def restart_broker(cluster, settings):
    cluster.kill_broker()
    cluster.configure(settings)
    cluster.start_broker()


def broker_metric(service, name):
    return metrics(service)[f"tailwater_broker_{name}"]


@pytest.fixture(scope="module")
def expected(service):
    return ask(service, "demo-rivers", SHORT).body


def test_a_worker_that_cannot_take_tickets_holds_up_no_job_and_the_documented_subjects_do(tmp_path, expected):
    users = """
        NARROW: {publish: ["tailwater.>", "_INBOX.>"], subscribe: ["tailwater.>", "_INBOX.>"]}
        authorization {users: [
            {user: service, password: a, permissions: $SERVICE}
            {user: worker, password: b, permissions: $WORKER}
            {user: narrow, password: c, permissions: $NARROW}]}"""
    with Cluster(tmp_path, blocks_of("docs/scaling.md", "conf")[0] + users) as cluster:
        login(cluster, "narrow:c")
        cluster.add_workers(1)
        login(cluster, "service:a")
        with shared_service(cluster) as shared:
            assert ask(shared, "demo-rivers", SHORT).body == expected and tallies(shared)[-1][0] == 0
            assert "none takes a ticket" in shared.log() and broker_metric(shared, "tickets_ignored") == 1
            assert cluster.log().count("$JS.API.CONSUMER.INFO.TAILWATER") == 1
            cluster.stop_worker()
            login(cluster, "worker:b")
            cluster.add_workers(1)
            assert ask(shared, "demo-rivers", SHORT).body == expected and tallies(shared)[-1][0] > 0
            assert broker_metric(shared, "tickets_ignored") == broker_metric(shared, "errors_total") == 0
            assert cluster.log().count("Permissions Violation") == 1


def test_both_sides_come_back_after_their_logins_were_refused_in_mid_job(tmp_path, expected):
    right, wrong = (f"authorization {{user: risk, password: {word}}}" for word in ("right", "wrong"))
    with Cluster(tmp_path, right) as cluster:
        login(cluster, "risk:right")
        cluster.add_workers(1)
        with shared_service(cluster) as shared:
            job = start_long_job(shared, SHORT)
            restart_broker(cluster, wrong)
            until(lambda: all("cannot connect" in log for log in (shared.log(), cluster.log())))
            assert broker_metric(shared, "connected") == 0 and broker_metric(shared, "errors_total") >= 3
            before = len(cluster.shards_done())
            restart_broker(cluster, right)
            assert result_of(shared, job) == expected
            until(lambda: broker_metric(shared, "connected") == 1 and cluster.log().count("connected to the") == 2)
            if len(cluster.shards_done()) == before:  # the job did not last that long
                assert ask(shared, "demo-rivers", SHORT).ok() and len(cluster.shards_done()) > before
            assert broker_metric(shared, "connections_total") == 2


def test_a_bad_handshake_is_not_the_end(tmp_path):
    with Cluster(tmp_path) as cluster, concurrent.futures.ThreadPoolExecutor() as pool:
        cluster.kill_broker()
        with socket.create_server(("127.0.0.1", cluster.port)) as impostor:
            impostor.settimeout(60)
            starting = pool.submit(Service, tmp_path / "service", "--nats", cluster.url, checked=False)
            with impostor.accept()[0] as line:
                line.sendall(b"220 not a broker\r\n")
        with starting.result() as shared:
            assert broker_metric(shared, "connected") == 0 and "Protocol Error" in shared.log()
            cluster.start_broker()
            until(lambda: broker_metric(shared, "connected") == 1)


@pytest.mark.parametrize(
    "settings, text",
    [
        ("user: 'a@b', password: 'se:same/@ #\"\\%41é'", "a%40b:" + urllib.parse.quote('se:same/@ #"\\%41é', safe="")),
        ("token: 'se/same'", "se%2fsame"),
        ("user: a, password: 'same%41'", "a:same%41"),
        ("user: a, password: 'same@100%'", "a:same@100%"),
    ],
)
def test_a_login_may_be_percent_encoded_or_as_it_stands(tmp_path, settings, text):
    with Cluster(tmp_path, f"authorization {{{settings}}}") as cluster:
        login(cluster, text)
        with Service(tmp_path / "service", "--nats", cluster.url, checked=False) as shared:
            assert broker_metric(shared, "connected") == 1 and "same" not in shared.log()
