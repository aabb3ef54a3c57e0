"""Fails on an include that points up the layers of docs/architecture.md, or on a circle: check_includes.py [ROOT]"""

import graphlib
import re
import sys
from pathlib import Path

# From the top. Files of the same layer may include each other.
LAYERS = [
    ["server"],
    ["server/http", "server/worker"],
    ["server/api"],
    ["server/analyses", "server/risk"],
    ["server/model"],
    ["server/records"],
    ["server/jobs"],
    ["server/store"],
    ["server/process"],
    ["server/formats"],
    ["core"],
]
# Each stage of a question uses only the one before.
STAGES = [f"server/risk/{stage}" for stage in ("request", "plan", "evaluate", "answer")]


def layer_of(path: Path) -> int | None:
    folder = "/".join(path.parent.parts[: 1 if path.parts[0] == "core" else 2])
    return next((depth for depth, folders in enumerate(LAYERS) if folder in folders), None)


def fault_of(path: Path, included: Path) -> str | None:
    layers = layer_of(path), layer_of(included)
    if layers[0] is None or layers[1] is None:
        return "and one of them is in no layer"
    if layers[1] < layers[0]:
        return "which is in a layer above it"
    folders = str(path.parent), str(included.parent)
    if set(folders) <= set(STAGES) and STAGES.index(folders[0]) - STAGES.index(folders[1]) not in (0, 1):
        return "which is neither in its stage nor in the one before"
    return None


def faults(root: Path) -> list[str]:
    found = []
    modules: dict[str, set[str]] = {}  # a source file and its header count as one
    for file in sorted(file for top in ("core", "server") for file in (root / top).rglob("*.[ch]")):
        path = file.relative_to(root)
        module = str(path).split(".")[0]
        for name in re.findall(r'^\s*#\s*include\s*"([^"]+)"', file.read_text(), re.MULTILINE):
            fault = "by a path that is not from the root" if ".." in name else fault_of(path, Path(name))
            found += [f"{path} includes {name}, {fault}"] if fault else []
            modules.setdefault(module, set()).update({name.split(".")[0]} - {module})
    try:
        graphlib.TopologicalSorter(modules).prepare()
    except graphlib.CycleError as error:
        found.append("these include each other in a circle: " + " -> ".join(reversed(error.args[1])))
    return found


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1] if sys.argv[1:] else "."))) or None)
