"""This build beside the released one, which is built from the history unless TAILWATER_RELEASED names its binary."""

import os
import subprocess

import numpy as np

from harness import BINARY, ROOT, Service
from service_sections import add_danube, cpu_seconds

RELEASE = "ea8601f"
TOTAL = {"region": "total", "return_periods": 200}
TERMS = {"policies": [{"deductible": 1e4}], "layers": [{"attachment": 1e8, "limit": 5e8}]}
WORK = {
    "the Danube, all 45 results": ("danube", {"samples": 1_000_000}),
    "the Danube total, by importance": ("danube", TOTAL | {"samples": 500_000, "sampling": "importance"}),
    "`austria-storm`": ("austria-storm", TOTAL | {"samples": 200_000}),
    "the same, under policies and a layer": ("austria-storm", TOTAL | {"samples": 100_000, "terms": TERMS}),
    "`europe-flood`": ("europe-flood", {"samples": 2_000_000}),
    "`demo-claims`": ("demo-claims", TOTAL | {"samples": 50_000}),
    "`demo-weather`, with its pool": ("demo-weather", TOTAL | {"samples": 2_000_000}),
}


def build_release(folder):
    files = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=files, check=True)
    subprocess.run(["make", "-C", folder, "all", "BUILD=build"], check=True, capture_output=True)
    return folder / "build/tailwater"


def timed(service, model, request):
    started = cpu_seconds(service.process)
    service.request("POST", f"/v1/models/{model}/risk", request).ok()
    return cpu_seconds(service.process) - started


def compare(folder):
    def start(name, binary):
        return Service(folder / name, "--examples", "--threads", 1, checked=False, binary=binary)

    with start("old", os.environ.get("TAILWATER_RELEASED") or build_release(folder)) as old, start(
        "new", BINARY
    ) as new:
        add_danube(old)
        add_danube(new)
        print(f"| work | processor time | over that of {RELEASE} |\n|---|---|---|")
        for label, (model, request) in WORK.items():
            times = [[timed(service, model, request | {"seed": seed}) for service in (old, new)] for seed in range(7)]
            before, now = np.min(times, axis=0)
            print(f"| {label} | {now:.2f} s | {now / before:.2f} |", flush=True)
