"""A large body is read in short steps, and comes out as it would from the parser and pydantic alone."""

import json
from unittest.mock import patch

import pytest
from fastapi.exceptions import RequestValidationError
from fastapi.utils import create_model_field
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic_core import from_json, to_json

from app.routes.bodies import outline, runs
from app.routes.bodies.long_lists import LongList
from app.routes.bodies.validation import validated_body
from app.routes.errors import problem_response
from app.schemas.clusterings import ClusteringSpec
from app.schemas.datasets import NewDataset
from app.schemas.forecasts import ForecastSpec
from app.schemas.problems import ProblemError
from tests.reference import ROOT

TEXTS = st.text('a\\"[]{},: é\n', max_size=12)
DOCUMENTS = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | TEXTS,
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(["name", "k", "model"]), inner),
    max_leaves=30,
)


def read_in_steps(text, run_bytes):
    cursor = runs.Cursor(text)
    with patch.object(runs, "RUN_BYTES", run_bytes):
        value = outline.Outline(cursor).read()
        if cursor.peek():
            raise cursor.fault("trailing characters")
    return value


@settings(max_examples=60)
@given(DOCUMENTS, st.sampled_from([None, 1]), st.integers(2, 60))
def test_runs_of_any_length_give_the_same_data(document, indent, run_bytes):
    assert read_in_steps(json.dumps(document, indent=indent).encode(), run_bytes) == document


@settings(max_examples=150)
@given(DOCUMENTS, st.integers(0, 300), st.sampled_from([*'[]{},:"\\ 1\f', ""]), st.integers(2, 60))
def test_a_damaged_text_is_refused_if_the_parser_refuses_it(document, place, other, run_bytes):
    text = json.dumps(document)
    place %= len(text)
    damaged = (text[:place] + other + text[place + 1 :]).encode()
    try:
        expected = from_json(damaged)
    except ValueError:
        with pytest.raises((ProblemError, RequestValidationError)):
            read_in_steps(damaged, run_bytes)
    else:
        with patch.object(outline.Outline, "_check"):  # The damage may have changed a name.
            assert read_in_steps(damaged, run_bytes) == expected


def validated(model, body):
    text = body if isinstance(body, bytes) else json.dumps(body).encode()
    assert len(text) > runs.RUN_BYTES
    return validated_body(text, create_model_field("body", model))


def problem_of(model, body):
    with pytest.raises((ProblemError, RequestValidationError)) as raised:
        validated(model, body)
    return json.loads(problem_response(raised.value).body)


TINY = [{"id": f"s{i}", "values": [i % 3]} for i in range(3000)]
LONG = {"id": "long", "values": [0, 1.5, None, -3] * 10_000}
IDS = [f"series {i}" for i in range(150)]
VALID = {
    "tiny series": (NewDataset, {"series": TINY, "name": "after"}),
    "long among tiny": (ForecastSpec, {"horizon": 2, "series": [*TINY[:5], LONG, *TINY[5:]]}),
    "times": (NewDataset, {"series": [LONG | {"times": ["2020-01-01"] * 40_000}]}),
    "words": (NewDataset, {"series": [{"id": "a", "values": [*"xy"] * 9000, "attributes": {"variable": 1}}]}),
    "attributes": (NewDataset, {"series": [TINY[0] | {"attributes": {f"a{i}": i for i in range(9000)}}]}),
    "ids": (ForecastSpec, {"series_ids": [one["id"] for one in TINY] * 3}),
    "matrix": (
        ClusteringSpec,
        {"distance": {"name": "precomputed", "ids": IDS, "matrix": [[1] * 150] * 150}},
    ),
    "neighbors": (
        ClusteringSpec,
        {"constraint": {"neighbors": [{"a": "x", "b": id} for id in IDS] * 20, "name": "contiguous"}},
    ),
    "events": (ForecastSpec, {"events": [{"name": id, "dates": ["2020-01-01"] * 2000} for id in IDS[:3]]}),
}


@pytest.mark.parametrize("case", VALID)
def test_a_large_valid_body_gives_the_model_that_pydantic_gives(case):
    model, body = VALID[case]
    stepwise = validated(model, body)
    expected = model.model_validate(body)
    assert to_json(stepwise.model_dump()) == stepwise.model_dump_json().encode()
    assert stepwise.model_dump_json() == expected.model_dump_json()
    assert stepwise.model_dump(mode="json", exclude_unset=True) == expected.model_dump(
        mode="json", exclude_unset=True
    )


def test_a_long_list_can_be_indexed():
    series = validated(NewDataset, {"series": TINY}).series
    assert isinstance(series, LongList)
    assert [series[i].id for i in (0, 1777, -1)] == ["s0", "s1777", "s2999"]


def test_white_space_and_a_byte_order_mark_are_allowed():
    space = b" " * 100_000
    text = space.join([b"\xef\xbb\xbf", b"{", b'"horizon"', b":", b"3", b"}", b""])
    assert validated(ForecastSpec, text).horizon == 3


UNKNOWN = {f"k{i}": 0 for i in range(50_000)}
FAULTY = {
    "unknown keys": (UNKNOWN, "/k0", "no field 'k0'"),
    "unknown keys of a model": ({"model": UNKNOWN | {"name": "naive"}}, "/model/k0", "no field"),
    "unknown keys of a series": ({"series": [TINY[0], TINY[1] | UNKNOWN]}, "/series/1/k0", "no field"),
    "an unknown key's long value": ({"data": TINY}, "/data", "no field"),
    "a list for a body": (TINY, "", "not a list"),
    "empty series": ({"series": [{}] * 50_000}, "/series/0/id", "required"),
    "a late series": ({"series": [*TINY, {"id": "z", "values": [1, "2"]}]}, "/series/3000/values/1", "null"),
    "a late value": (
        {"series": [{"id": "a", "values": [0] * 50_000 + [True]}]},
        "/series/0/values/50000",
        "null",
    ),
    "lists for values": ({"series": [{"id": "a", "values": [[]] * 50_000}]}, "/series/0/values/0", "null"),
    "series by name": ({"series": {"a": LONG["values"]}}, "/series", "list"),
    "lists for attributes": (
        {"series": [TINY[0] | {"attributes": dict.fromkeys(UNKNOWN, ())}]},
        "/series/0/attributes/k0",
        "An attribute is",
    ),
    "a short list made long": ({"levels": [{}] * 200_000}, "/levels", "far more"),
    "a fault beside long series": ({"series": TINY, "horizon": 0}, "/horizon", "greater than"),
    "two inputs": ({"series": TINY, "dataset_id": "ds_1"}, "", "not both"),
    "many rows": ({"distance": {"matrix": [[0]] * 50_000 + [[-1]]}}, "/distance/matrix/50000/0", "greater"),
    "long rows": ({"distance": {"matrix": [[0] * 20_000 + [-1]]}}, "/distance/matrix/0/20000", "greater"),
}


@pytest.mark.parametrize("case", FAULTY)
def test_a_large_faulty_body_is_pointed_at(case):
    body, pointer, words = FAULTY[case]
    problem = problem_of(ClusteringSpec if "rows" in case else ForecastSpec, body)
    assert (problem["status"], problem["errors"][0]["pointer"]) == (422, pointer)
    assert words in problem["detail"]


def test_reading_stops_at_the_first_fault():
    cut_short = json.dumps(UNKNOWN).encode()[:-1]
    assert problem_of(ForecastSpec, cut_short)["errors"][0]["pointer"] == "/k0"


def test_too_many_points_are_counted_and_not_kept():
    body = b'{"series": [{"id": "a", "values": [%s0]}]}' % (b"null," * 5_000_000)
    assert problem_of(NewDataset, body)["detail"].startswith("5,000,001 points in a series is over")


@pytest.mark.parametrize("indent", [None, 1])
def test_a_slip_in_a_large_text_is_placed_as_the_parser_places_it(indent):
    text = json.dumps({"series": TINY}, indent=indent).replace('"s2500",', '"s2500"?').encode()
    with pytest.raises(ValueError, match="line") as expected:
        from_json(text)
    assert str(expected.value) in problem_of(NewDataset, text)["detail"]


def test_deep_nesting_is_refused():
    assert problem_of(ForecastSpec, b'{"model":' * 100_000)["code"] == "invalid_json"


def test_every_field_of_unbounded_length_is_read_in_steps():
    """A new one needs a `max_length`, or a place in `outline.py`."""
    document = json.loads((ROOT / "openapi" / "openapi.json").read_text())
    seen = set()
    unbounded = set()

    def visit(node, field):
        if isinstance(node, list):
            for each in node:
                visit(each, field)
        elif isinstance(node, dict):
            if (model := node.get("$ref", "").rpartition("/")[2]) and model not in seen:
                seen.add(model)
                for name, schema in document["components"]["schemas"][model].get("properties", {}).items():
                    visit(schema, name)
            if (node.get("type") == "array" and "maxItems" not in node) or node.get("additionalProperties"):
                unbounded.add(field)
            visit(list(node.values()), field)

    visit([route.get("requestBody") for path in document["paths"].values() for route in path.values()], None)
    assert unbounded == {
        *outline.LONG_SCALAR_LISTS,
        "matrix",
        outline.ATTRIBUTES,
        "series",
        "neighbors",
    }
