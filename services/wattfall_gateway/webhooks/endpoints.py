"""The operator's file of endpoints. No message repeats a secret or a URL, which may hold one."""

import base64
import re
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, HttpUrl, SecretStr, ValidationError

from wattfall_core.problems import BadInput, Problem
from wattfall_tables.formats.toml import load_toml

Subject = Literal["call", "short_pay"]
_LOOPBACK = re.compile(r"localhost|127(\.\d+){3}|\[::1\]")


def _usable(secret: SecretStr) -> SecretStr:
    found = re.fullmatch(
        r"whsec_((?:[A-Za-z0-9+/]{4})+(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?)", secret.get_secret_value()
    )
    if not found or not 24 <= len(base64.b64decode(found[1])) <= 64:
        raise ValueError("must be whsec_ and 24 to 64 bytes in base64, as from `echo whsec_$(openssl rand -base64 32)`")
    return secret


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class Endpoint(BaseModel):
    """A second secret signs beside the first while a receiver changes over."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    url: HttpUrl = Field(repr=False)
    secret: Annotated[
        list[Annotated[SecretStr, AfterValidator(_usable)]], BeforeValidator(_listed), Field(min_length=1)
    ]
    events: Annotated[list[Subject], Field(min_length=1)] = ["call", "short_pay"]
    counter_party: Annotated[str, Field(min_length=1)] | None = None
    allow_http: bool = False

    @property
    def fingerprint(self) -> str:
        """Changes with the URL or the secrets, and reveals neither."""
        return sha256(" ".join([str(self.url), *(it.get_secret_value() for it in self.secret)]).encode()).hexdigest()

    def wants(self, kind: str, counter_party: str) -> bool:
        return kind.partition(".")[0] in self.events and self.counter_party in (None, counter_party)


def read_endpoints(path: Path) -> dict[str, Endpoint]:
    _, tables = load_toml(path, str(path))
    endpoints, causes = {}, []
    for name, table in tables.items():
        if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", name) or not isinstance(table, dict):
            causes.append(f"{name[:64]}: each endpoint is a [table], named with letters, digits, - and _")
            continue
        try:
            endpoint = endpoints[name] = Endpoint.model_validate(table)
        except ValidationError as error:
            causes += (f"{name}.{it['loc'][0]}: {it['msg'].removeprefix('Value error, ')}" for it in error.errors())
            continue
        if endpoint.url.scheme == "http" and not (endpoint.allow_http or _LOOPBACK.fullmatch(endpoint.url.host or "")):
            causes.append(f"{name}.url: would send figures unencrypted; use https, or set allow_http = true")
    if causes:
        raise BadInput(Problem(str(path), cause, code="bad_setting") for cause in causes)
    return endpoints
