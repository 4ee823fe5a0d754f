"""How to reach Kafka and Redis. Each setting is a WATTFALL_* variable, and some are also flags."""

import re
import ssl
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self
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
    model_config = SettingsConfigDict(env_prefix="WATTFALL_", env_ignore_empty=True)

    market: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9-]{0,63}$")] = "wattfall"
    kafka: Annotated[str, Field(pattern=r"^([^\s,/]+:\d+(,[^\s,/]+:\d+)*)?$")] = ""
    kafka_tls: bool = False
    kafka_ca_file: FilePath | None = None
    kafka_cert_file: FilePath | None = None
    kafka_key_file: FilePath | None = None
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] | None = None
    kafka_username: str = ""
    kafka_password: SecretStr = SecretStr("")
    kafka_oauth_token_url: str = ""  # the user name and the password are then the client's id and secret
    kafka_oauth_scope: str = ""
    kafka_oauth_extensions: Annotated[str, Field(pattern=r"^([A-Za-z]+=[!-+\--~]+(,[A-Za-z]+=[!-+\--~]+)*)?$")] = ""
    kafka_record_bytes: Annotated[int, Field(ge=LEAST_RECORD_BYTES)] = 20 << 20  # a topic's own limit may be lower
    kafka_replicas: Annotated[int, Field(ge=1)] | None = None  # of new topics; by default 3, or as many as brokers
    redis: Annotated[str, Field(pattern=rf"^((rediss?|unix)://.+|{SENTINEL_URL.pattern})?$")] = ""
    redis_password: SecretStr = SecretStr("")
    redis_sentinel_password: SecretStr = SecretStr("")
    clock: Literal["live", "driven"] = "live"
    http_host: str = "127.0.0.1"
    http_port: Annotated[int, Field(ge=0, le=65535)] = 0  # 0 picks a free one
    takeover_seconds: Annotated[float, Field(ge=1, le=30)] = 10
    patience_seconds: Annotated[float, Field(ge=1)] = 20  # before the market goes on without a follower
    snapshot_dir: DirectoryPath | None = None  # without it, each start reads the whole journal
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @classmethod
    def load(cls, **flags: Any) -> Self:
        """Flags that were given win over variables. A message never repeats a value, which may hold a password."""
        try:
            return cls(**{name: value for name, value in flags.items() if value})
        except ValidationError as error:
            problems = (
                Problem("".join(f"WATTFALL_{name}".upper() for name in it["loc"]) or "settings", _cause(it))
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
        if missing := [name for name in names if not getattr(self, name)]:
            raise BadInput(Problem(f"--{name}", f"is needed here; or set WATTFALL_{name.upper()}") for name in missing)
        return self

    @cached_property
    def tls(self) -> ssl.SSLContext | None:
        if not self.kafka_tls:
            return None
        try:
            context = ssl.create_default_context(cafile=self.kafka_ca_file)
            if self.kafka_cert_file:
                context.load_cert_chain(self.kafka_cert_file, self.kafka_key_file, _refuse_passphrase)
        except OSError as error:
            raise BadInput([Problem("WATTFALL_KAFKA_*_FILE", f"is not a usable PEM file: {error}")]) from None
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
    parts = urlsplit(url)
    return parts.scheme == "https" or (parts.scheme == "http" and parts.hostname in ("127.0.0.1", "::1", "localhost"))


def private_url(url: str) -> str:
    """Checks a setting that names where secrets or keys travel."""
    if url and not is_private_channel(url):
        raise ValueError("give an https:// URL; http:// will do only for this machine")
    return url


def _refuse_passphrase() -> str:
    """Or OpenSSL would ask for it on the terminal."""
    raise BadInput([Problem("WATTFALL_KAFKA_KEY_FILE", "has a passphrase; give a key without one")])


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
