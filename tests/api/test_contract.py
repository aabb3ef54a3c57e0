"""What the served contract adds to the schemas. tests/clients puts it through a validator and a generator."""

import jsonschema
import pytest


def objects_in(node):
    if isinstance(node, dict):
        yield node
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from objects_in(child)


@pytest.fixture(scope="module")
def document(service):
    return service.get("/openapi.json").json


def test_every_schema_is_valid_json_schema(document):
    for schema in document["components"]["schemas"].values():
        jsonschema.Draft202012Validator.check_schema(schema)


def test_every_variant_is_mapped_from_its_own_types(document):
    unions = [node for node in objects_in(document) if "discriminator" in node]
    assert len(unions) >= 4
    for union in unions:
        key, expected = union["discriminator"]["propertyName"], {}
        for variant in union["oneOf"]:
            schema = document["components"]["schemas"][variant["$ref"].split("/")[-1]]
            assert key in schema["required"]
            expected |= dict.fromkeys(schema["properties"][key]["enum"], variant["$ref"])
        assert union["discriminator"]["mapping"] == expected


def test_no_description_is_null_and_no_object_is_left_empty(document):
    parameters = [node for node in objects_in(document["paths"]) if node.get("in") == "query"]
    assert parameters and all(isinstance(parameter.get("description", ""), str) for parameter in parameters)
    for node in objects_in(document):
        assert node.get("type") != "object" or node.keys() & {"properties", "additionalProperties", "oneOf"}, node


def test_a_cell_that_the_contract_rules_out_is_refused_by_its_place(service, document):
    rows = [{"site": "a", "rp1": [5]}]
    assert not jsonschema.Draft202012Validator(document["components"]["schemas"]["Rows"]).is_valid(rows)
    reply = service.fit("nested", dependence={"type": "independent"}, severity={"type": "curves", "rows": rows})
    reply.refused(422, "invalid_table", "row 1, column 'rp1'")
