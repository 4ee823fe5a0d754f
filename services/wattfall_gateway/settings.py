"""The gateway's own settings. Each is a WATTFALL_* variable."""

from pathlib import Path
from typing import Annotated, Self

from limits import parse
from pydantic import Field, FilePath, field_validator, model_validator

from wattfall_runtime.kafka.settings import Settings, private_url


class GatewaySettings(Settings):
    keys_file: Path | None = None
    webhooks_file: FilePath | None = None
    font: FilePath | None = None  # for letters that a PDF lacks
    oidc_issuer: str = ""
    oidc_audience: str = ""
    oidc_jwks_url: str = ""  # by default, where the issuer's discovery document says
    oidc_name_claim: str = "sub"
    oidc_roles_claim: str = "roles"
    oidc_counter_party_claim: str = "counter_party"
    oidc_leeway_seconds: Annotated[float, Field(ge=0, le=300)] = 60  # how far the provider's clock may be from ours
    secure_cookie: bool = False  # for a gateway behind a proxy that ends TLS
    session_hours: Annotated[float, Field(gt=0, le=24 * 30)] = 12
    rate_limit: str = "6000/minute"
    body_megabytes: Annotated[float, Field(gt=0, le=1024)] = 32
    studies_at_once: Annotated[int, Field(ge=1, le=64)] = 2
    live_clients: Annotated[int, Field(ge=1)] = 2000

    @field_validator("rate_limit")
    @classmethod
    def _is_a_rate(cls, text: str) -> str:
        try:
            parse(text)
        except ValueError:
            raise ValueError("give a rate such as 6000/minute") from None
        return text

    @field_validator("oidc_issuer", "oidc_jwks_url")
    @classmethod
    def _is_safe_url(cls, url: str) -> str:
        return private_url(url)

    @model_validator(mode="after")
    def _oidc_is_whole(self) -> Self:
        if bool(self.oidc_issuer) != bool(self.oidc_audience) or (self.oidc_jwks_url and not self.oidc_issuer):
            raise ValueError("WATTFALL_OIDC_ISSUER and WATTFALL_OIDC_AUDIENCE go together")
        return self
