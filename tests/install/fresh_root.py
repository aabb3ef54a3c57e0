"""Follows the Dockerfile in fresh Debian roots, where there is no Docker engine. Needs root and debootstrap.

    python3 tests/install/fresh_root.py [FLAG FOR DEBOOTSTRAP...]

The context is a git clone of HEAD. The image's command and health check then run as its user, on loopback. The
build stage also shows that a clone installs with `make install` and runs the examples.
"""

import json
import os
import re
import shlex
import socket
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
RISK = "/v1/models/europe-flood/risk?year=2085&region=total&levels=0.995&samples=100000"


def run(*command, **options):
    return subprocess.run(command, check=True, **options)


class Stage:
    def __init__(self, base, root):
        run("cp", "-a", base, root)
        self.root, self.folder, self.user, self.settings = root, "/", "0:0", {}
        self.env = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"}
        self.env |= {key: value for key, value in os.environ.items() if key.endswith("_proxy")}

    def inside(self, *command):
        variables = [f"{key}={value}" for key, value in self.env.items()]
        return ["chroot", f"--userspec={self.user}", self.root, "env", "-i", "-C", self.folder, *variables, *command]

    def path(self, name):
        return self.root / os.path.join(self.folder, name).lstrip("/")


def build(work):
    stages = {}
    for line in (work / "clone/Dockerfile").read_text().replace("\\\n", "").splitlines():
        instruction, _, rest = line.partition(" ")
        words = rest.split()
        if instruction == "FROM":
            assert words[0] == "debian:12-slim"
            stage = stages[words[-1]] = Stage(work / "base", work / f"stage{len(stages)}")
        elif instruction == "RUN":
            run(*stage.inside("sh", "-c", rest))
        elif instruction == "COPY":
            source = stages[words.pop(0).split("=")[1]].root if words[0].startswith("--from=") else work / "clone"
            stage.path(words[-1]).mkdir(exist_ok=True)
            run("cp", "-a", *(f"{source}/{word}" for word in words[:-1]), stage.path(words[-1]))
        elif instruction == "WORKDIR":
            stage.path(rest).mkdir()
            stage.folder = rest
        elif instruction == "ENV":
            stage.env |= dict(word.split("=", 1) for word in shlex.split(rest))
        elif instruction == "USER":
            stage.user = rest
        elif instruction not in ("", "#"):
            assert instruction in ("VOLUME", "EXPOSE", "HEALTHCHECK", "ENTRYPOINT", "CMD"), line
            stage.settings[instruction] = rest
    return stages["build"], stage


def ask_the_example(stage, command, key=None):
    stage.env |= {"TAILWATER_HOST": "127.0.0.1", "TAILWATER_PORT": "0", "TAILWATER_EXAMPLES": "true"}
    with subprocess.Popen(stage.inside(*command), stdout=subprocess.PIPE, text=True) as service:
        try:
            url, stage.env["TAILWATER_PORT"] = re.search(r"(http://\S+:(\d+))", service.stdout.readline()).groups()
            if "HEALTHCHECK" in stage.settings:
                run(*stage.inside("sh", "-c", stage.settings["HEALTHCHECK"].split("CMD ")[1]))
            request = urllib.request.Request(url + RISK, headers={"Authorization": f"Bearer {key}"} if key else {})
            answer = json.load(urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request))
        finally:
            service.terminate()
    assert service.returncode == 0
    return answer["results"][0]["measures"][0]["var"]


def start_a_tls_worker(stage, entry):
    """It needs the system's certificates to start. Its broker is a port of ours on which nothing listens."""
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        command = stage.inside(*entry, "worker", "--nats", f"tls://127.0.0.1:{silent.getsockname()[1]}")
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as worker:
            banner = worker.stdout.readline()
            worker.terminate()
    assert "is working" in banner and worker.returncode == 0


def main():
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        run("git", "clone", "-q", ROOT, work / "clone")
        run("debootstrap", "--variant=minbase", *sys.argv[1:], "bookworm", work / "base")
        builder, image = build(work)
        entry, command = (json.loads(image.settings[key]) for key in ("ENTRYPOINT", "CMD"))
        refusal = subprocess.run(image.inside(*entry, *command), capture_output=True, text=True, timeout=60)
        assert "there is no API key" in refusal.stderr
        key = run(*image.inside(*entry, "key", "create", "admin"), stdout=subprocess.PIPE, text=True).stdout.strip()
        from_package = ask_the_example(image, entry + command, key)
        assert (image.path(image.settings["VOLUME"]) / "tailwater.db").stat().st_uid == 10001
        start_a_tls_worker(image, entry)
        run(*builder.inside("sh", "-c", "make install && rm -r /source"))
        builder.folder = "/tmp"
        assert ask_the_example(builder, ["tailwater", "serve"]) == from_package > 0
    print(f"fresh root: the image and the clone both gave a VaR of {from_package}")


if __name__ == "__main__":
    main()
