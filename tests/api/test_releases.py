"""The two promises: what a release stored opens whole, and what was sent to it gets the same answer.

The scripts in tests/formats write the fixtures of a new format.
"""

import contextlib
import csv
import io
import json
import re
import shutil
import sqlite3

import pytest
from pytest import approx

from harness import ROOT, Service, codes
from test_durability import assert_intact, query
from test_operation import eventually

FIXTURES = ROOT / "tests/formats"
FORMATS = range(1, len(list((ROOT / "migrations").glob("*.sql"))) + 1)


def assert_holds(found, expected, where=""):
    """Later releases may add fields and warnings; 'about' allows for Monte Carlo error."""
    if isinstance(expected, dict) and "about" in expected:
        assert found == approx(expected["about"], rel=0.03), where
    elif isinstance(expected, dict):
        for key in expected.keys() - {"engine", "warnings"}:
            assert_holds(found[key], expected[key], f"{where}.{key}")
        for warning in expected.get("warnings", []):
            assert warning["code"] in codes(found) | {"unused_columns"}, where  # a column may come to be used
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for i, pair in enumerate(zip(found, expected)):
            assert_holds(*pair, f"{where}[{i}]")
    else:
        assert found == (approx(expected, rel=1e-9) if isinstance(expected, float) else expected), where


def restore(dump, folder, number):
    with contextlib.closing(sqlite3.connect(folder / "test.db")) as database:
        database.executescript(dump.read_text())
    assert query(folder / "test.db", "PRAGMA user_version") == [(number,)]


@pytest.mark.parametrize("number", FORMATS)
def test_a_database_of_each_released_format_holds_all_that_it_did(tmp_path, number):
    fixture = FIXTURES / f"{number:04d}"
    restore(fixture.with_suffix(".sql"), tmp_path, number)
    # Jobs expire, and these must not while they are being looked for.
    query(tmp_path / "test.db", "UPDATE jobs SET finished = datetime('now') WHERE finished IS NOT NULL")
    shutil.copy(fixture.with_suffix(".keys"), tmp_path / "test.db.keys")
    record = json.loads(fixture.with_suffix(".json").read_text())
    key = {"Authorization": "Bearer " + record["key"]}
    with Service(tmp_path, "--rate", 10**6) as own:
        eventually(lambda: all(job["finished"] for job in own.get("/v1/jobs", headers=key).ok()["jobs"]))
        for target, expected in record["replies"].items():
            reply = own.get(target, headers=key)
            assert_holds(reply.body.decode() if isinstance(expected, str) else reply.json, expected, target)
    assert query(tmp_path / "test.db", "PRAGMA user_version") == [(FORMATS[-1],)]
    assert_intact(tmp_path / "test.db")


def recorded():
    """The lines of each fixture of models, by format and by the model or analysis that they are about."""
    groups = {}
    for path in sorted(FIXTURES.glob("*-models.jsonl")):
        for line in map(json.loads, path.read_text().splitlines()):
            groups.setdefault(f"{path.name[:4]} {line['target'].split('/')[3]}", []).append(line)
    return groups


RECORDED = recorded()

# Fits that were wrong. Such a model keeps its figures while it is stored, but for those of 'uncertainty', which fits
# it again; and it says that a refit is advised.
CORRECTED = {
    "0001 vine-losses": "the record lacks the events that cost nothing",
    "0001 hubs-losses": "the record lacks the events that cost nothing",
    "0001 neighbours-losses": "the record lacks the events that cost nothing",
    "0001 one-event-a-year": "it takes one event for a year",
    "0001 claims": "its claims a day may vary too little",
    "0001 claims-gumbel": "its claims a day may vary too little",
}

# Replies that were wrong, stored or not: the figures that change, and why. The rest of each reply still holds.
LAYER_INTERVALS = r"\.layers\[.*_ci$|^\[\d+\]\.\w+_(low|high)$"
CORRECTED_FIGURES = {
    "0001 vine": ("terms", LAYER_INTERVALS, "no sample exhausted a layer, and the interval was [0, 0]"),
    "0001 put": ("terms", LAYER_INTERVALS, "no sample reached the layers, and the intervals were [0, 0]"),
    "0001 claims": ("terms", LAYER_INTERVALS, "three samples missed a layer, too few for a normal interval"),
    "0001 vine-losses": ("terms", LAYER_INTERVALS, "ES had an interval of no width at a limit that VaR may not reach"),
    "0001 margin": ("model", r"\.(ranking|warnings)$", "the zeros among the losses are an atom"),
}
SHARES = r"\.allocation\[\d+\]\.regions\[\d+\]\.(contribution|share|diversification_benefit)"
BY_EVENT = "allocate", SHARES, "a ceded loss was shared by the year's gross losses, and not by each event's"
WITHIN_A_SITE = "compare", r"\.comparisons\[0\]\.(mean|sd|measures)", "the comparison changed each site's own losses"
CORRECTED_MEANINGS = {
    "0001 vine-losses": [BY_EVENT],
    "0001 hubs-nested": [BY_EVENT],
    "0001 claims": [BY_EVENT, WITHIN_A_SITE],
    "0001 claims-gumbel": [WITHIN_A_SITE],
    "0001 put": [("uncertainty", "_record_ci$", "each refit moved the strike, and kept the first fit's trend")],
}


def without(node, pattern, where=""):
    if isinstance(node, dict):
        kept = {key: f"{where}.{key}" for key in node if not re.search(pattern, f"{where}.{key}")}
        return {key: without(node[key], pattern, path) for key, path in kept.items()}
    return [without(item, pattern, f"{where}[{i}]") for i, item in enumerate(node)] if isinstance(node, list) else node


def cells(text):
    def cell(value):
        with contextlib.suppress(ValueError):
            return float(value)
        return value

    return [{key: cell(value) for key, value in row.items()} for row in csv.DictReader(io.StringIO(text))]


def assert_same_reply(reply, line, name):
    changes = [CORRECTED_FIGURES.get(name, (None, "", "")), *CORRECTED_MEANINGS.get(name, [])]
    corrected = "|".join(pattern for field, pattern, _ in changes if field in (line["body"] or {})) or "^$"
    where = f"{line['target']} {json.dumps(line['body'])}"
    if line["status"] >= 400:
        reply.refused(line["status"], line["reply"]["code"])
    elif isinstance(line["reply"], str):
        assert_holds(cells(reply.body.decode()), without(cells(line["reply"]), corrected), where)
    else:
        assert_holds(reply.ok(), without(line["reply"], corrected), where)


@pytest.fixture(scope="module")
def restored(tmp_path_factory):
    """Gives a service on the fixture of a format: one that is only asked, and one in which models are fitted again."""
    services = {}
    with contextlib.ExitStack() as running:

        def service(number, refit):
            if (number, refit) not in services:
                folder = tmp_path_factory.mktemp("restored")
                restore(FIXTURES / f"{number}-models.sql", folder, int(number))
                services[number, refit] = running.enter_context(Service(folder))
            return services[number, refit]

        yield service


@pytest.mark.parametrize("refit", [False, True], ids=["stored", "sent again"])
@pytest.mark.parametrize("name", RECORDED)
def test_every_type_of_model_gives_the_released_replies(restored, name, refit):
    own = restored(name[:4], refit)
    if own.get("/healthz").ok()["simd"] == "portable":
        pytest.skip("the replies were recorded with fused arithmetic")
    for line in RECORDED[name]:
        body = line["body"] or {}
        if line["method"] == "PUT" and not refit:
            stored = own.get(line["target"])
            assert_same_reply(stored, line, name)
            advice = [told["message"] for told in stored.json["warnings"] if told["code"] == "refit_advised"]
            assert CORRECTED[name] in advice[0] if name in CORRECTED else not advice
            continue
        reply = own.request(line["method"], line["target"], line["body"])
        fitted_again = refit or "uncertainty" in body
        if fitted_again and (name in CORRECTED or f"{name[:4]} {body.get('model')}" in CORRECTED):
            assert (reply.status < 400) == (line["status"] < 400), reply.body
        else:
            assert_same_reply(reply, line, name)
        if name in CORRECTED and line["target"].endswith("/risk") and "format" not in body and reply.status == 200:
            assert ("refit_advised" in codes(reply.json)) != refit
