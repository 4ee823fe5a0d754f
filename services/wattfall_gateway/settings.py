"""The gateway's own settings. Each is a WATTFALL_* variable."""

from pathlib import Path
from typing import Self

from limits import parse
from pydantic import Field, FilePath, SecretStr, field_validator, model_validator

from wattfall_runtime.kafka.settings import Settings, private_url


class GatewaySettings(Settings):
    """What `wattfall serve` and `wattfall service gateway` read besides."""

    keys_file: Path | None = Field(
        None,
        description="The API keys' hashes, by default a store's `keys.json`; on a cluster, nobody can sign in "
        "without this or an issuer.",
    )
    webhooks_file: FilePath | None = Field(None, description="A TOML file of the webhooks' endpoints and secrets.")
    font: FilePath | None = Field(None, description="A TrueType font for letters that a PDF lacks.")
    oidc_issuer: str = Field("", description="The OpenID Connect provider, as its tokens' `iss` names it.")
    oidc_audience: str = Field("", description="What a bearer token's `aud` must be; without it, none is accepted.")
    oidc_client_id: str = Field("", description="The dashboard's id at the provider, which lets people sign in there.")
    oidc_client_secret: SecretStr = Field(SecretStr(""), description="That client's secret, unless it is public.")
    oidc_redirect_url: str = Field(
        "",
        description="The dashboard's address as browsers see it, which the provider must know as a redirect URI; a "
        "client id requires it.",
    )
    oidc_scopes: str = Field(
        "openid profile email", description="The scopes that a sign-in asks for, which must bring the claims below."
    )
    oidc_jwks_url: str = Field(
        "",
        description="Where the signing keys are, by default as the issuer's discovery document says; they are kept "
        "for five minutes.",
    )
    oidc_name_claim: str = Field("sub", description="The claim with the name that the journal records.")
    oidc_roles_claim: str = Field(
        "roles",
        description="The claim that lists the roles, or a path such as `realm_access.roles`; unknown ones are ignored.",
    )
    oidc_counter_party_claim: str = Field(
        "counter_party", description="The claim that names a participant's firm, which staff must not have."
    )
    oidc_leeway_seconds: float = Field(
        60,
        ge=0,
        le=300,
        description="How far the provider's clock may be from the gateway's, up to 300: a token is accepted this long "
        "before its `nbf` and after its `exp`.",
    )
    secure_cookie: bool = Field(
        False, description="Whether the session cookie is always `Secure`; set it behind a proxy that ends TLS."
    )
    session_hours: float = Field(12, gt=0, le=24 * 30, description="How long a browser stays signed in.")
    rate_limit: str = Field(
        "6000/minute",
        description="Each caller's requests to each instance, or each address's where there is no valid token.",
    )
    body_megabytes: float = Field(
        32,
        gt=0,
        le=1024,
        description="The largest body of inputs, uploads, bids and what-if, of which four for each caller are read at "
        "once; rows are also held to a record's 16 MiB, and any other body to 64 KiB.",
    )
    studies_at_once: int = Field(
        2,
        ge=1,
        le=64,
        description="Requests on each instance that read the books themselves and not their reports: studies, `as_of`, "
        "previews of decisions and bids, payment files, the calendar and the desk. A caller may have 12 waiting, and "
        "participants leave one place to the staff.",
    )
    live_clients: int = Field(
        2000, ge=1, description="Open event streams on each instance, of which a participant's firm may have 50."
    )

    @field_validator("rate_limit")
    @classmethod
    def _is_a_rate(cls, text: str) -> str:
        try:
            parse(text)
        except ValueError:
            raise ValueError("give a rate such as 6000/minute") from None
        return text

    @field_validator("oidc_issuer", "oidc_jwks_url", "oidc_redirect_url")
    @classmethod
    def _is_safe_url(cls, url: str) -> str:
        return private_url(url)

    @field_validator("oidc_redirect_url")
    @classmethod
    def _is_a_plain_address(cls, url: str) -> str:
        if "?" in url or "#" in url:
            raise ValueError("give the dashboard's address with no ? or #, such as https://wattfall.example.com/")
        return url

    @field_validator("oidc_scopes")
    @classmethod
    def _asks_for_an_id_token(cls, scopes: str) -> str:
        if "openid" not in scopes.split():
            raise ValueError("give scopes with spaces between, of which one is openid")
        return scopes

    @model_validator(mode="after")
    def _oidc_is_whole(self) -> Self:
        is_used = bool(self.oidc_audience or self.oidc_client_id)
        if bool(self.oidc_issuer) != is_used or (self.oidc_jwks_url and not self.oidc_issuer):
            raise ValueError("WATTFALL_OIDC_ISSUER goes with WATTFALL_OIDC_AUDIENCE, WATTFALL_OIDC_CLIENT_ID or both")
        if bool(self.oidc_client_id) != bool(self.oidc_redirect_url):
            raise ValueError("WATTFALL_OIDC_CLIENT_ID and WATTFALL_OIDC_REDIRECT_URL go together")
        return self
