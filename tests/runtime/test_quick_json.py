"""The quick JSON codec agrees with `json`, and a copied document keeps its bytes only where those are safe to store."""

import json

import pytest

from wattfall_runtime.kafka.cloud_events import document_in
from wattfall_runtime.quick_json import dumped, loaded

HEAD = b'{"subject":"A","sequence":"000000000007.01"'


@pytest.mark.parametrize("value", [None, {"rows": [{"a": "1.00"}]}, {"name": "Peña"}, "\ud800", [10**30, "a\nb"]])
def test_it_writes_and_reads_what_json_does(value):
    assert dumped(value) == json.dumps(value, separators=(",", ":")).encode()
    assert loaded(dumped(value)) == value


@pytest.mark.parametrize(
    "rest",
    [
        b',"data":{"a":{"b":1,"data":{}}}}',
        b',"data":null}',
        b',"data":{"a":\n1}}',
        ',"data":{"a":"Peña"}}'.encode(),
        b',"data":{"a":1},"later":{"b":2}}',
        b',"earlier":{"b":2,"data":{}},"data":{"a":1}}',
    ],
)
def test_a_document_is_copied_whole_and_on_one_line(rest):
    body = json.loads(HEAD + rest)["data"]
    document = document_in("exposure", HEAD + rest)
    assert document == ("exposure", "A", (7, 1), body)
    assert dumped(document.body) == json.dumps(body, separators=(",", ":")).encode()


@pytest.mark.parametrize("value", [None, b"", HEAD + b',"data":{"a":}}', HEAD + b',"data":[]}', b'[1,"data":{}}'])
def test_anything_else_is_no_document(value):
    with pytest.raises(ValueError, match=r"."):
        document_in("exposure", value)
