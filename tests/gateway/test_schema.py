"""Requests made up from the OpenAPI document never fail the server, and the answers are as it says."""

from urllib.parse import urlencode

import pytest
import schemathesis
from hypothesis import HealthCheck, assume, given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import content_type_conformance, response_schema_conformance

from wattfall_gateway.access.roles import API, RULES

CHECKS = [not_a_server_error, content_type_conformance, response_schema_conformance]


@pytest.fixture(scope="module")
def schema(site):
    return schemathesis.openapi.from_dict(site.client().get(f"{site.url}/openapi.json").json())


@pytest.mark.parametrize("route", [it for it in RULES if it != "GET /events"])  # which never ends
def test_made_up_requests(site, schema, route):
    method, path = route.replace(":path", "").split()
    operation = schema[API + path][method]
    headers = {"Authorization": f"Bearer {site.token('operator approver')}"}
    takes_input = any(True for _ in operation.iter_parameters()) or len(operation.body)

    for mode in list(GenerationMode) if takes_input else [GenerationMode.POSITIVE]:

        @settings(max_examples=5, derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
        @given(operation.as_strategy(generation_mode=mode))
        def check(case):
            assume(len(urlencode(case.query or {}, doseq=True)) < 60_000)  # past 64 KiB, uvicorn itself hangs up
            case.call_and_validate(base_url=site.url, headers=headers, checks=CHECKS, timeout=180)

        check()
