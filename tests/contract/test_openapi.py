"""The published schema is the live one, and keeps the promise to the clients of every release."""

import copy
import hashlib
import json
import re

import pytest

from tests.contract.breaking import breaking_changes
from tests.contract.releases import RELEASES
from tests.reference import ROOT

CURRENT = json.loads((ROOT / "openapi" / "openapi.json").read_text())


def test_the_file_equals_the_live_schema(api):
    is_equal = api.json("/openapi.json") == CURRENT
    assert is_equal, "Run scripts/openapi"


@pytest.mark.parametrize("version", RELEASES)
def test_no_client_of_a_release_breaks(version):
    assert breaking_changes(json.loads(RELEASES[version].read_text()), CURRENT) == []


def test_the_schema_of_a_release_never_changes():
    recorded = (ROOT / "openapi" / "releases" / "SHA256SUMS").read_text().splitlines()
    found = [f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}" for path in RELEASES.values()]
    assert sorted(found) == sorted(recorded)


def test_every_field_is_described_and_every_name_is_plain():
    schemas = CURRENT["components"]["schemas"]
    fields = (
        (f"{name}.{f}", v)
        for name, schema in schemas.items()
        for f, v in schema.get("properties", {}).items()
    )
    assert [name for name, field in fields if "description" not in field] == []
    assert [name for name in schemas if not name.isalnum()] == []


def test_every_section_of_the_docs_is_described():
    used = {
        tag for path in CURRENT["paths"].values() for operation in path.values() for tag in operation["tags"]
    }
    assert {tag["name"] for tag in CURRENT["tags"] if tag["description"]} == used


def test_every_operation_parameter_and_class_is_described():
    operations = [operation for path in CURRENT["paths"].values() for operation in path.values()]
    parts = dict(CURRENT["components"]["schemas"])
    for operation in operations:
        name = operation["operationId"]
        parts[name] = operation
        parts |= {f"{name}({p['name']})": p for p in operation.get("parameters", ())}
        for content in operation.get("requestBody", {}).get("content", {}).values():
            parts |= {f"{name}({f})": v for f, v in content["schema"].get("properties", {}).items()}
    assert [name for name, part in parts.items() if not part.get("description")] == []
    names = [operation["operationId"] for operation in operations]
    assert len(set(names)) == len(names)
    assert [name for name in names if not re.fullmatch(r"[a-z]+(_[a-z]+){1,2}", name)] == []


def field(document, schema, name):
    return document["components"]["schemas"][schema]["properties"][name]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: d["paths"].pop("/v1/jobs"), "GET /v1/jobs is gone"),
        (lambda d: d["paths"]["/v1/jobs"]["get"].update(operationId="jobs"), "operation id"),
        (lambda d: d["paths"]["/v1/jobs"]["get"]["parameters"].pop(), "cursor is gone"),
        (lambda d: d["paths"]["/v1/forecasts"]["post"]["responses"].pop("202"), "202 is gone"),
        (lambda d: d["components"]["schemas"]["Dataset"]["properties"].pop("end"), "end is gone"),
        (lambda d: d["components"]["schemas"]["NewSeries"]["required"].append("start"), "now required"),
        (lambda d: field(d, "Dataset", "series_count").update(type="string"), "gained string"),
        (lambda d: field(d, "NewSeries", "id").update(maxLength=10), "tighter maxLength"),
        (lambda d: field(d, "ForecastSpec", "seed").update(default=1), "another default"),
        (lambda d: field(d, "ForecastSpec", "model")["x-default"].update(name="ets"), "another default"),
        (lambda d: field(d, "ForecastSpec", "model")["oneOf"].pop(0), "has lost"),
    ],
)
def test_the_check_sees_a_break(change, words):
    changed = copy.deepcopy(CURRENT)
    change(changed)
    assert words in "\n".join(breaking_changes(CURRENT, changed))


def test_the_check_allows_growth():
    grown = copy.deepcopy(CURRENT)
    for schema in ("Dataset", "NewSeries"):
        grown["components"]["schemas"][schema]["properties"]["colour"] = {"type": "string"}
    field(grown, "NewSeries", "id").pop("maxLength")
    assert breaking_changes(CURRENT, grown) == []
