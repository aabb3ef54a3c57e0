"""A real nats-server on loopback, and workers."""

import json
import os
import shutil
import signal
import socket
import subprocess
import time

from harness import BINARY

NATS_SERVER = shutil.which("nats-server", path=os.environ["PATH"] + ":/usr/sbin")


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


class Cluster:
    """`settings` are lines of the broker's configuration."""

    def __init__(self, folder, settings=""):
        self.folder, self.workers = folder, []
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"nats://127.0.0.1:{self.port}"
        (folder / "workers.log").touch()
        self.configure(settings)
        self.start_broker()

    def configure(self, settings):
        """For the broker's next start."""
        (self.folder / "nats.conf").write_text(
            f'listen: "127.0.0.1:{self.port}"\njetstream {{store_dir: "{self.folder}/nats"}}\n{settings}\n'
        )

    def start_broker(self):
        log = self.folder / "nats.log"
        with open(log, "wb") as file:
            self.broker = subprocess.Popen([NATS_SERVER, "-c", self.folder / "nats.conf"], stderr=file)
        until(lambda: "Server is ready" in log.read_text() or self.broker.poll() is not None)
        assert self.broker.poll() is None, log.read_text()

    def kill_broker(self):
        self.broker.kill()
        self.broker.wait()

    def add_workers(self, count, *flags, **env):
        for _ in range(count):
            with open(self.folder / "workers.log", "ab") as log:
                command = [BINARY, "worker", "--threads", "1", "--nats", self.url, *flags]
                self.workers.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, env=os.environ | env))
            assert b"is working" in self.workers[-1].stdout.readline(), self.log()

    def stop_worker(self, how=signal.SIGTERM):
        with self.workers.pop() as worker:
            worker.send_signal(signal.SIGCONT)
            worker.send_signal(how)
            try:
                assert worker.wait(30) == (-how if how == signal.SIGKILL else 0), self.log()[-5000:]
            finally:
                worker.kill()

    def log(self):
        return (self.folder / "workers.log").read_text()

    def shards_done(self):
        return [json.loads(line) for line in self.log().splitlines(True) if line.endswith('"done"}\n')]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            while self.workers:
                self.stop_worker()
        finally:
            for process in self.broker, *self.workers:
                process.kill()
                process.wait()
