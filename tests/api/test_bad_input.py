"""Bad input gets a problem that names the cause, changes nothing stored, and never stops the process."""

import copy
import json
import random
import re

import jsonschema
import pytest

from harness import ROOT, Service, exponential, table, vine_file

GOOD = {"dependence": {"type": "independent"}, "severity": exponential("ab")}
FLOWS = table(a=range(20), b=[i * 7 % 20 for i in range(20)])


@pytest.fixture
def guarded(service):
    def stored():
        return [service.get(f"/v1/{shelf}", limit=1000).body for shelf in ("datasets", "models")]

    service.upload("kept", "x\n1\n").ok()
    service.fit("kept", **GOOD).ok()
    before = stored()
    yield service
    assert stored() == before


def curves(*rows, **options):
    return {"severity": {"type": "curves", "rows": list(rows), **options}}


def vine(**options):
    return {"dependence": {"type": "vine", "rows": FLOWS, **options}}


@pytest.mark.parametrize(
    "change, code, words",
    [
        ({"dependance": {}}, "unknown_field", ["'dependance'", "did you mean 'dependence'"]),
        ({"dependence": {"type": "vines"}}, "invalid_field", ["dependence.type", "'vine'"]),
        ({"dependence": {}}, "missing_field", ["dependence.type"]),
        ({"unit": 5}, "invalid_field", ["'unit' is 5", "string"]),
        (vine(truncation=0), "invalid_field", ["dependence.truncation", "at least 1", '"none"']),
        (vine(truncation=1.5), "invalid_field", ["1.5", "integer"]),
        (vine(families=["tll"]), "invalid_field", ["families[0]", '"gumbel"']),
        (vine(clusters=3), "invalid_field", ["only 2 sites"]),
        (vine(rows=FLOWS[:9]), "too_few_rows", ["9 rows"]),
        (vine(rows=FLOWS + [{"a": 1, "b": "high"}]), "invalid_cell", ["row 21", "column 'b'", "'high'"]),
        (vine(structure="network"), "missing_column", ["downstream"]),
        (vine(block_maxima="year"), "missing_column", ["'date'"]),
        (vine(dataset="kept"), "conflicting_fields", ["dependence.rows"]),
        ({"dependence": {"type": "vine"}}, "missing_field", ["observations"]),
        ({"dependence": {"type": "vine", "dataset": "kep"}}, "unknown_dataset", ["did you mean 'kept'"]),
        (
            {"dependence": {"type": "vine", "model": vine_file("Joe", 2), "truncation": 1}},
            "conflicting_fields",
            ["truncation"],
        ),
        (
            {"dependence": {"type": "vine", "model": vine_file("Joe", 2)}, "severity": exponential("abc")},
            "dimension_mismatch",
            ["2 variables", "3 sites"],
        ),
        (curves({"site": "a", "rp2": -1}), "invalid_cell", ["severity.rows", "row 1", "'rp2'", "'-1'"]),
        (curves({"site": "a", "return_period": 0.5, "loss": 1}), "invalid_cell", ["return period"]),
        (curves({"site": "a", "rp2": 1}, {"site": "a", "rp2": 2}), "duplicate_row", ["rows 1 and 2", "'area'"]),
        (
            curves({"site": "a", "rp2": 1, "year": 2020}, {"site": "b", "rp2": 2}),
            "invalid_cell",
            ["row 2", "'year' is empty"],
        ),
        (curves({"site": "Total", "rp2": 1}), "reserved_name", ["'Total'"]),
        (curves({"place": "a", "rp2": 1}), "missing_column", ["'site'", "columns"]),
        (curves({"site": "a", "rp2": 1}, columns={"sight": "site"}), "unknown_field", ["columns.sight"]),
        (curves({"site": "a", "rp2": 1}, columns={"region": "land"}), "missing_column", ["'land'"]),
        (curves({"site": "a", "rp2": 1, "region": "AT/"}), "invalid_cell", ["'/'"]),
        ({"sites": {"rows": table(site="a")}}, "unknown_site", ["row 2", "'b'", "sites table"]),
        ({"sites": {"rows": table(site="aba")}}, "duplicate_row", ["row 3"]),
        ({"sites": {"rows": table(site="ab", lat=[0, 91])}}, "invalid_cell", ["latitude"]),
        ({"sites": {"rows": table(site="ab", downstream="ba")}}, "invalid_cell", ["circle"]),
    ],
)
def test_bad_models(guarded, change, code, words):
    guarded.fit("kept", **GOOD | change).refused(422, code, *words)


@pytest.mark.parametrize(
    "body, status, code, word",
    [
        (b"", 400, "empty_body", "JSON"),
        (b'{"a": 1} x', 400, "invalid_json", "column 10"),
        (b'{"a":\n 01}', 400, "invalid_json", "line 2"),
        (b'{"a": "\\u0000"}', 400, "invalid_json", "escape"),
        (b'{"a": 1', 400, "invalid_json", "early end"),
        (b'{"a": "\xff"}', 400, "bad_encoding", "UTF-8"),
        (b'{"unit": "a", "unit": "b"}', 400, "duplicate_key", "unit"),
        (b'{"a": 1e999}', 422, "invalid_field", "'a'"),
        (b"[" * 2000, 422, "too_deep", "32"),
        (b"[1]", 422, "invalid_field", "object"),
    ],
)
def test_bad_json(guarded, body, status, code, word):
    guarded.request("PUT", "/v1/models/kept", body).refused(status, code, word)


@pytest.mark.parametrize(
    "query, code, words",
    [
        ("level=0.9", "unknown_parameter", ["'levels'"]),
        ("levels=99.5", "invalid_parameter", ["99.5", "below 1"]),
        ("levels=0.9,", "invalid_parameter", ["levels[1]"]),
        ("levels=nan", "invalid_parameter", ['"nan"']),
        ("levels=0.9&return_periods=10", "conflicting_fields", ["not both"]),
        ("samples=2e9", "invalid_parameter", ["at most"]),
        ("levels=0.9999&samples=99999", "too_few_samples", ["samples=100000"]),
        ("seed=1&seed=2", "repeated_parameter", ["seed"]),
        ("seed=-1", "invalid_parameter", ["seed"]),
        ("seed=18446744073709551616", "invalid_parameter", ["2^64"]),
        ("samples=1000&tolerance=0.1", "conflicting_fields", ["not both"]),
        ("max_samples=1000", "conflicting_fields", ["caps"]),
        ("region=a,totl", "unknown_region", ["'totl'", "did you mean 'total'"]),
        ("year=2020", "year_out_of_range", ["no years"]),
        ("scenario=high", "unknown_scenario", ["there are none"]),
        ("region=", "invalid_parameter", ["region"]),
    ],
)
def test_bad_queries(guarded, query, code, words):
    guarded.get(f"/v1/models/kept/risk?{query}").refused(422, code, *words)


def test_bad_routes(guarded):
    guarded.get("/v1/models/kep/risk").refused(404, "unknown_model", "did you mean 'kept'")
    guarded.get("/v1/models/kept/risks").refused(404, "unknown_route", "/v1/models/kept/risk")
    guarded.get("/v1/jobs/nothing").refused(404, "unknown_job")
    guarded.get("/v1/models/kept%00x").refused(400, "bad_url")
    guarded.get("/healthz", verbose=1).refused(422, "unknown_parameter")
    guarded.get("/v1/models/kept/dependence", format="vinecopulib").refused(422, "not_a_vine")
    guarded.get("/v1/models/kept/samples", region="z").refused(422, "unknown_region")
    guarded.request("DELETE", "/v1/datasets/nothing").refused(404, "unknown_dataset")
    guarded.upload("a%20b", "x\n1\n").refused(422, "invalid_name")
    reply = guarded.request("POST", "/v1/models/kept", GOOD)
    reply.refused(405, "method_not_allowed")
    assert reply.headers["Allow"] == "GET, PUT, DELETE"


def test_a_body_past_the_limit(tmp_path):
    with Service(tmp_path, "--body-mb", 1) as own:
        own.upload("big", b"", headers={"Content-Length": str(2**20 + 1)}).refused(413, "body_too_large", "1 MB")
        own.upload("big", iter([b"x\n" * 2**18] * 3)).refused(413, "body_too_large")
        own.upload("big", b"", headers={"Transfer-Encoding": "gzip"}).refused(400, "bad_framing")
        assert own.upload("big", iter([b"x\n", b"1\n"])).ok()["rows"] == 1


def places_in(node):
    for key in range(len(node)) if isinstance(node, list) else node if isinstance(node, dict) else ():
        yield node, key
        yield from places_in(node[key])


def mutations(seed_document, count):
    generator = random.Random(1)
    oddities = [
        None,
        True,
        0,
        -1,
        2,
        0.5,
        1e300,
        1e-300,
        "",
        "a",
        "total",
        [],
        [[]],
        {},
        {"type": "vine"},
        2**31,
        "\n",
    ]
    for _ in range(count):
        document = copy.deepcopy(seed_document)
        parent, key = generator.choice(list(places_in(document)))
        if generator.random() < 0.2:
            del parent[key]
        else:
            parent[key] = generator.choice(oddities)
        yield document


@pytest.mark.parametrize(
    "specification",
    [
        {
            "dependence": {"type": "vine", "model": vine_file("BB8", 3, 0.5) | {"sites": ["a", "b"], "nobs_": 10}},
            "sites": {"rows": table(site="ab", region=["x/y", "x"], downstream=["b", None])},
            "severity": exponential("ab", year=[2020, 2020], protection=[2, 3]) | {"repair": True},
        },
        vine(rows=FLOWS[:11], clusters="auto", truncation="dag", structure="kurowicka", families=["student"])
        | {"severity": exponential("a")},
    ],
)
def test_mutated_models_are_fitted_or_refused(service, specification):
    statuses = set()
    for document in mutations(specification, 250):
        statuses.add(status := service.request("PUT", "/v1/models/mutant", document).status)
        assert status in (200, 201, 422), document
        if status != 422:
            assert service.risk("mutant", samples=300, levels=0.9).status == 200, document
    assert {200, 422} <= statuses


def test_the_schemas_are_valid_and_every_documented_route_exists(service):
    for path in (ROOT / "schemas").glob("*.json"):
        jsonschema.Draft202012Validator.check_schema(json.loads(path.read_text()))
    document = service.get("/openapi.json")
    for name in re.findall(r'"#/components/schemas/(\w+)"', document.body.decode()):
        assert name in document.json["components"]["schemas"]
    for path, operations in document.json["paths"].items():
        allowed = service.request("PATCH", re.sub(r"{\w+}", "x", path)).headers["Allow"]
        assert set(allowed.lower().split(", ")) == set(operations) - {"parameters"}, path
