"""How to reach Kafka and Redis. Each setting is a WATTFALL_* variable, and some are also flags."""

import re
import ssl
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import DirectoryPath, Field, FilePath, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from wattfall_core.problems import BadInput, Problem

if TYPE_CHECKING:
    from wattfall_runtime.kafka.oauth import ClientCredentials

LEAST_RECORD_BYTES = 1_000_000  # what every topic must take. Brokers' limits of "1 MiB" are all a little above it
SENTINEL_URL = re.compile(
    r"(?P<scheme>rediss?)\+sentinel://(?P<login>[^/@]*@)?(?P<hosts>[^\s,/@]+:\d{1,5}(,[^\s,/@]+:\d{1,5})*)"
    r"/(?P<master>[^\s/?]+)(?P<database>/\d+)?(?P<query>\?.*)?"
)


class Settings(BaseSettings):
    """What every service on a cluster reads. A field's variable is its name in capitals, after WATTFALL_."""

    model_config = SettingsConfigDict(env_prefix="WATTFALL_", env_ignore_empty=True)

    market: str = Field(
        "wattfall",
        pattern=r"^[A-Za-z0-9][A-Za-z0-9-]{0,63}$",
        description="What the market's topics, groups and Redis keys start with: letters, digits and hyphens.",
    )
    clock: Literal["live", "driven"] = Field(
        "live",
        description="`live` is the wall clock and `driven` moves only when told; intake and the gateway must agree.",
    )
    kafka: str = Field(
        "",
        pattern=r"^([^\s,/]+:\d+(,[^\s,/]+:\d+)*)?$",
        description="The brokers, which every service requires: `HOST:PORT`, or several with commas between.",
    )
    kafka_tls: bool = Field(False, description="Whether to use TLS, and verify the broker's certificate and host name.")
    kafka_ca_file: FilePath | None = Field(
        None, description="A PEM file of the authorities to trust, in place of the system's."
    )
    kafka_cert_file: FilePath | None = Field(None, description="A PEM client certificate, for mutual TLS.")
    kafka_key_file: FilePath | None = Field(
        None, description="The client certificate's key, with no passphrase, if it is not in the same file."
    )
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] | None = Field(
        None, description="How to log in to Kafka: `PLAIN`, `SCRAM-SHA-256`, `SCRAM-SHA-512` or `OAUTHBEARER`."
    )
    kafka_username: str = Field(
        "", description="The user that a SASL mechanism requires, or with `OAUTHBEARER` the client's id."
    )
    kafka_password: SecretStr = Field(
        SecretStr(""), description="That user's password, or with `OAUTHBEARER` the client's secret."
    )
    kafka_oauth_token_url: str = Field("", description="The provider's token endpoint, which `OAUTHBEARER` requires.")
    kafka_oauth_scope: str = Field("", description="The OAuth scope to ask for.")
    kafka_oauth_extensions: str = Field(
        "",
        pattern=r"^([A-Za-z]+=[!-+\--~]+(,[A-Za-z]+=[!-+\--~]+)*)?$",
        description="SASL extensions that the broker wants, as `NAME=VALUE` with commas between.",
    )
    kafka_record_bytes: int = Field(
        20 << 20,
        ge=LEAST_RECORD_BYTES,
        description="The largest record to ask for and to send, from 1,000,000; a topic's own limit may be lower.",
    )
    kafka_replicas: int | None = Field(
        None, ge=1, description="Copies of each topic that a service creates: by default 3, or every broker if fewer."
    )
    redis: str = Field(
        "",
        pattern=rf"^((rediss?|unix)://.+|{SENTINEL_URL.pattern})?$",
        description="Redis, which the gateway requires: a `redis://`, `rediss://` (TLS), `unix://` or "
        "`redis+sentinel://` URL, with `?ssl_ca_certs=FILE` for a private authority.",
    )
    redis_password: SecretStr = Field(SecretStr(""), description="Redis's password, to keep it out of the URL.")
    redis_sentinel_password: SecretStr = Field(
        SecretStr(""), description="The sentinels' own password, if they have one."
    )
    http_host: str = Field(
        "127.0.0.1", description="Where health and metrics are served, without authentication, and the gateway's API."
    )
    http_port: int = Field(
        0, ge=0, le=65535, description="The port for health, metrics and the API; 0 picks a free one, which is logged."
    )
    takeover_seconds: float = Field(
        10,
        ge=1,
        le=30,
        description="The silence before a standby takes over: from 1 to 30, and not below the broker's "
        "`group.min.session.timeout.ms`.",
    )
    patience_seconds: float = Field(
        20, ge=1, description="How long the market waits for credit or the forecast before it goes on without it."
    )
    valuation_workers: bool = Field(
        False,
        description="Whether credit leaves the valuation of CRRs to `wattfall service valuation`, which must then be "
        "running; otherwise credit values them itself.",
    )
    snapshot_dir: DirectoryPath | None = Field(
        None,
        description="A folder in which the service also keeps its snapshots, and which only Wattfall may write to. "
        "It then starts without fetching one from Kafka, and leaves closed history on disk. "
        "The gateway and the commands keep there what a study would otherwise replay.",
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="How much goes to the JSON log on standard output: `debug`, `info`, `warning` or `error`."
    )

    @classmethod
    def load(cls, **flags: Any) -> Self:
        """Read the settings, with flags winning over variables.

        A message never repeats a value, which may be a password.
        """
        try:
            return cls(**{name: value for name, value in flags.items() if value})
        except ValidationError as error:
            problems = (
                Problem(
                    "".join(f"WATTFALL_{name}".upper() for name in it["loc"]) or "settings",
                    _cause(it),
                    code="bad_setting",
                )
                for it in error.errors()
            )
            raise BadInput(problems) from None

    @field_validator("kafka_oauth_token_url")
    @classmethod
    def _keeps_the_secret(cls, url: str) -> str:
        return private_url(url)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if bool(self.kafka_sasl_mechanism) != bool(self.kafka_username and self.kafka_password):
            raise ValueError("WATTFALL_KAFKA_SASL_MECHANISM, _USERNAME and _PASSWORD go together")
        if (self.kafka_sasl_mechanism == "OAUTHBEARER") != bool(self.kafka_oauth_token_url):
            raise ValueError("WATTFALL_KAFKA_SASL_MECHANISM=OAUTHBEARER and WATTFALL_KAFKA_OAUTH_TOKEN_URL go together")
        if not self.kafka_tls and (self.kafka_ca_file or self.kafka_cert_file or self.kafka_key_file):
            raise ValueError("certificates need WATTFALL_KAFKA_TLS=true")
        if self.kafka_key_file and not self.kafka_cert_file:
            raise ValueError("WATTFALL_KAFKA_KEY_FILE needs WATTFALL_KAFKA_CERT_FILE")
        return self

    def require(self, *names: str) -> Self:
        """Raise BadInput unless each of these settings is given."""
        if missing := [name for name in names if not getattr(self, name)]:
            raise BadInput(
                Problem(f"--{name}", f"is needed here; or set WATTFALL_{name.upper()}", code="bad_setting")
                for name in missing
            )
        return self

    def __getstate__(self) -> dict[str, Any]:
        """Only the fields go to another process. What is cached, such as a TLS context, cannot, and is made again."""
        return super().__getstate__() | {"__dict__": {name: getattr(self, name) for name in type(self).model_fields}}

    @cached_property
    def tls(self) -> ssl.SSLContext | None:
        if not self.kafka_tls:
            return None
        try:
            context = ssl.create_default_context(cafile=self.kafka_ca_file)
            if self.kafka_cert_file:
                context.load_cert_chain(self.kafka_cert_file, self.kafka_key_file, _refuse_passphrase)
        except OSError as error:
            raise BadInput(
                [Problem("WATTFALL_KAFKA_*_FILE", f"is not a usable PEM file: {error}", code="bad_setting")]
            ) from None
        return context

    @cached_property
    def kafka_tokens(self) -> "ClientCredentials | None":
        if not self.kafka_oauth_token_url:
            return None
        from wattfall_runtime.kafka.oauth import ClientCredentials  # too slow to import for a report

        login = self.kafka_username, self.kafka_password.get_secret_value()
        extensions = dict(re.findall(r"(\w+)=([^,]+)", self.kafka_oauth_extensions))
        return ClientCredentials(self.kafka_oauth_token_url, *login, self.kafka_oauth_scope, extensions)

    def client_options(self) -> dict[str, Any]:
        """What every aiokafka client is given."""
        transport = "SSL" if self.kafka_tls else "PLAINTEXT"
        options = {"bootstrap_servers": self.kafka, "security_protocol": transport, "ssl_context": self.tls}
        if self.kafka_sasl_mechanism:
            options["security_protocol"] = f"SASL_{transport}"
            options["sasl_mechanism"] = self.kafka_sasl_mechanism
            options["sasl_plain_username"] = self.kafka_username
            options["sasl_plain_password"] = self.kafka_password.get_secret_value()
            options["sasl_oauth_token_provider"] = self.kafka_tokens
        return options


def is_private_channel(url: str) -> bool:
    """Whether the URL is https, or plain http to this machine."""
    parts = urlsplit(url)
    return parts.scheme == "https" or (parts.scheme == "http" and parts.hostname in ("127.0.0.1", "::1", "localhost"))


def private_url(url: str) -> str:
    """Checks a setting that names where secrets or keys travel."""
    if url and not is_private_channel(url):
        raise ValueError("give an https:// URL; http:// will do only for this machine")
    return url


def _refuse_passphrase() -> str:
    """OpenSSL calls this for an encrypted key, and would otherwise ask on the terminal."""
    raise BadInput([Problem("WATTFALL_KAFKA_KEY_FILE", "has a passphrase; give a key without one", code="bad_setting")])


_SHAPES = {
    "market": "use letters, digits and hyphens",
    "kafka": "give HOST:PORT, or several with commas between",
    "kafka_oauth_extensions": "give NAME=VALUE, or several with commas between",
    "redis": "give a URL such as redis://127.0.0.1:6379, or redis+sentinel://HOST:PORT,HOST:PORT/MASTER",
}


def _cause(error: Any) -> str:
    if error["type"] == "string_pattern_mismatch":
        return _SHAPES[error["loc"][0]]
    return str(error["msg"]).removeprefix("Value error, ")
