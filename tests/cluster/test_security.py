"""The Kubernetes manifests' own settings, on a Kafka with TLS, SASL and ACLs and a Redis with TLS and a password."""

import asyncio
import json
import os
import re
import signal
import subprocess
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pytest
import trustme
import yaml
from aiokafka.errors import TopicAuthorizationFailedError
from aiokafka.protocol.admin import CreateAclsRequest
from cryptography.hazmat.primitives.serialization import (
    BestAvailableEncryption,
    Encoding,
    NoEncryption,
    PrivateFormat,
    load_pem_private_key,
)

from clusters import eventually
from forking import program
from instances import SERVICES, Instances
from processes import Processes, free_port
from servers import Kafka, start_redis
from wattfall_core.problems import BadInput
from wattfall_runtime.kafka.clients import administering, producing, reading
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.settings import Settings

ROOT = Path(__file__).parents[2]
MANIFESTS = ROOT / "deploy/kubernetes"
POD = yaml.safe_load((MANIFESTS / "template/deployment.yaml").read_text())["spec"]["template"]
(CONTAINER,) = POD["spec"]["containers"]
CONFIG_MAP = dict(line.split("=", 1) for line in (MANIFESTS / "settings.env").read_text().splitlines())
TOPICS = Topics(CONFIG_MAP["WATTFALL_MARKET"])
PASSWORD, WRONG = "sesame-right", "sesame-wrong"
USERS = {"A service": "wattfall", "An upstream system": "upstream", "A reader": "dashboard"}
# As Kafka's protocol numbers them.
RESOURCES, PREFIXED, ALLOW = {"topics": 2, "groups": 3}, 4, 3
OPERATIONS = {"Read": 3, "Write": 4, "Create": 5, "DescribeConfigs": 10}


class SecuredKafka(Kafka):
    """Listens for SASL over TLS, for client certificates, and in the clear for itself and the test's administrator."""

    def __init__(self, processes, folder):
        self.sasl, self.mutual, self.clear, controller = (f"127.0.0.1:{free_port()}" for _ in range(4))
        listeners = f"SASL_SSL://{self.sasl},SSL://{self.mutual},PLAINTEXT://{self.clear}"
        jaas, modules = "listener.name.sasl_ssl.{}.sasl.jaas.config".format, "org.apache.kafka.common.security"
        accounts = " ".join(f'user_{user}="{PASSWORD}"' for user in USERS.values())
        settings = {
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "controller.quorum.voters": f"0@{controller}",
            "listener.security.protocol.map": "SASL_SSL:SASL_SSL,SSL:SSL,PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": folder / "server.pem",
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": folder / "ca.crt",
            "ssl.principal.mapping.rules": "RULE:^.*CN=([a-z]+).*$/$1/",
            "listener.name.ssl.ssl.client.auth": "required",
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
            jaas("plain"): f"{modules}.plain.PlainLoginModule required {accounts};",
            jaas("scram-sha-256"): f"{modules}.scram.ScramLoginModule required;",
            jaas("scram-sha-512"): f"{modules}.scram.ScramLoginModule required;",
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS",
        }
        super().__init__(processes, [int(self.clear.rpartition(":")[2])], settings)

    def _java(self, *arguments):
        scram = (f"--add-scram=SCRAM-SHA-{bits}=[name=wattfall,password={PASSWORD}]" for bits in (256, 512))
        return super()._java(*arguments, *(scram if "format" in arguments else ()))

    async def grant_what_the_docs_list(self):
        row = rf"^\| ({'|'.join(USERS)}) \| (topics|groups) `MARKET(.+?)`.*? \| (.+?) \|"
        page = re.sub(r"\[(.+?)\]\(.+?\)", r"\1", (ROOT / "docs/deployment.md").read_text())
        async with administering(Settings(kafka=self.clear)) as admin:
            for who, kind, prefix, operations in re.findall(row, page, re.M):
                for operation in operations.split(", "):
                    resource = RESOURCES[kind], TOPICS.market + prefix, PREFIXED
                    request = CreateAclsRequest(*resource, f"User:{USERS[who]}", "*", OPERATIONS[operation], ALLOW)
                    assert (await admin._send_request(request)).creation_responses[0][0] == 0


def write_certificates(folder):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.crt")
    trustme.CA().cert_pem.write_to_path(folder / "stranger.crt")
    server, client = authority.issue_cert("127.0.0.1"), authority.issue_cert("client.test", common_name="wattfall")
    client.cert_chain_pems[0].write_to_path(folder / "client.crt")
    client.private_key_pem.write_to_path(folder / "client.key")
    key = load_pem_private_key(server.private_key_pem.bytes(), None)
    pkcs8 = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())  # the only form that Java reads
    (folder / "server.pem").write_bytes(pkcs8 + server.cert_chain_pems[0].bytes())


@dataclass
class Secured:
    folder: Path
    kafka: SecuredKafka
    env: dict[str, str]  # what every pod is given

    def settings(self, user):
        tls = {"kafka_tls": True, "kafka_ca_file": self.folder / "ca.crt"}
        sasl = {"kafka_sasl_mechanism": "PLAIN", "kafka_username": user, "kafka_password": PASSWORD}
        return Settings(kafka=self.kafka.sasl, **tls, **sasl)

    def wattfall(self, *arguments, code=0, **changes):
        env = os.environ | self.env | changes
        done = subprocess.run([*program(), *arguments], env=env, capture_output=True, text=True, timeout=300)
        assert done.returncode == code, done.stderr or done.stdout
        return done.stdout + done.stderr


def pod_env(folder, kafka, redis_port):
    secret = next(yaml.safe_load_all((MANIFESTS / "secret.example.yaml").read_text()))["stringData"]
    references = {it["name"]: it["valueFrom"].get("secretKeyRef") for it in CONTAINER["env"]}
    env = CONFIG_MAP | {name: secret[it["key"]] for name, it in references.items() if it}
    (mount,) = (it["mountPath"] for it in CONTAINER["volumeMounts"] if it["name"] == "authority")
    ours = {
        "kafka.example:9093": kafka.sasl,
        "redis.example:6379": f"127.0.0.1:{redis_port}",
        "0.0.0.0": "127.0.0.1",
        "replace-me": PASSWORD,
        mount: str(folder),
    }
    return {name: re.sub("|".join(map(re.escape, ours)), lambda it: ours[it[0]], value) for name, value in env.items()}


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder, redis_port = tmp_path_factory.mktemp("secured"), free_port()
    processes = Processes(folder)
    write_certificates(folder)
    try:
        kafka = SecuredKafka(processes, folder)
        kafka.format()
        kafka.start()
        asyncio.run(kafka.grant_what_the_docs_list())
        tls = f"--tls-port {redis_port} --tls-cert-file server.pem --tls-key-file server.pem --tls-auth-clients no"
        start_redis(processes, 0, *tls.split(), "--requirepass", PASSWORD)
        yield Secured(folder, kafka, pod_env(folder, kafka, redis_port))
    finally:
        processes.stop(*processes.names(), by=signal.SIGKILL)


class Pods(Instances):
    """Starts an instance as its pod would be started, and probes it as the kubelet would."""

    def start_pod(self, name, **changes):
        overlay = yaml.safe_load((MANIFESTS / "services" / name.partition("-")[0] / "kustomization.yaml").read_text())
        fields = {f"metadata.labels['{key}']": value for key, value in overlay["labels"][0]["pairs"].items()}
        references = {it["name"]: it["valueFrom"].get("fieldRef") for it in CONTAINER["env"]}
        env = self.settings | {variable: fields[it["fieldPath"]] for variable, it in references.items() if it} | changes
        arguments = [re.sub(r"\$\((\w+)\)", lambda it: env[it[1]], argument) for argument in CONTAINER["args"]]
        self.ports[name] = free_port()
        self.processes.start(name, [*program(), *arguments], env | {"WATTFALL_HTTP_PORT": str(self.ports[name])})

    def passes(self, name, probe):
        try:
            return bool(self.get(name, CONTAINER[probe]["httpGet"]["path"]))
        except OSError:
            return False

    def log(self, name):
        return self.processes.log(name).read_text()


@pytest.fixture
def pods(secured, tmp_path):
    pods = Pods(Processes(tmp_path), secured.env)
    yield pods
    pods.processes.stop(*pods.processes.names(), by=signal.SIGKILL)


def recent_haircut(folder):
    """Moved on by whole weeks, or the live clock would have to play every day since. Gives its last day."""
    last = date(2025, 12, 23)
    shift = timedelta(weeks=((date.today() - last).days - 2) // 7)
    folder.mkdir()
    for file in (ROOT / "tests/markets/haircut/market").iterdir():
        text = re.sub(r"\d{4}-\d\d-\d\d", lambda it: str(date.fromisoformat(it[0]) + shift), file.read_text())
        (folder / file.name).write_text(text)
    return str(last + shift)


def assert_is_discreet(text):
    assert "sesame" not in text
    assert "Traceback" not in text


def test_probes_and_scrapes_go_to_the_port_that_is_served():
    ports = {it["name"]: str(it["containerPort"]) for it in CONTAINER["ports"]}
    probed = {ports[CONTAINER[f"{it}Probe"]["httpGet"]["port"]] for it in ("startup", "liveness", "readiness")}
    assert probed == {CONFIG_MAP["WATTFALL_HTTP_PORT"]} == {POD["metadata"]["annotations"]["prometheus.io/port"]}


@pytest.mark.cluster
@pytest.mark.slow
async def test_the_manifests_run_a_market_with_only_the_documented_rights(secured, pods, tmp_path):
    for name in (*SERVICES, "valuation"):
        pods.start_pod(name)
    for name in (*SERVICES, "valuation"):
        pods.wait_for(name, "active")
    # The other ways to log in each get a standby, which then takes over.
    standbys = {
        "payments-2": {"WATTFALL_KAFKA_SASL_MECHANISM": "PLAIN"},
        "uplift-2": {"WATTFALL_KAFKA_SASL_MECHANISM": "SCRAM-SHA-256"},
        "credit-2": {
            **dict.fromkeys((f"WATTFALL_KAFKA_{it}" for it in ("SASL_MECHANISM", "USERNAME", "PASSWORD")), ""),
            "WATTFALL_KAFKA": secured.kafka.mutual,
            "WATTFALL_KAFKA_CERT_FILE": str(secured.folder / "client.crt"),
            "WATTFALL_KAFKA_KEY_FILE": str(secured.folder / "client.key"),
        },
    }
    for name, changes in standbys.items():
        pods.start_pod(name, **changes)
    for name in standbys:
        pods.wait_for(name, "standby")
    assert set(pods.processes.stop("payments", "uplift", "credit").values()) == {0}

    secured.wattfall("run", tmp_path / "market", "--until", recent_haircut(tmp_path / "market"))

    assert "KESTREL_Q" in secured.wattfall("report", "debts", "--format", "csv")
    assert "Head hash" in secured.wattfall("audit")
    for name in pods.processes.names():
        assert all(pods.passes(name, f"{it}Probe") for it in ("startup", "liveness", "readiness")), name
        assert "wattfall_active 1" in pods.get(name, POD["metadata"]["annotations"]["prometheus.io/path"])
        assert_is_discreet(pods.log(name))

    async with reading(secured.settings("dashboard"), [TOPICS.status["payouts"]]) as reader:
        assert [record async for records in reader.drain() for record in records]
    async with producing(secured.settings("upstream")) as producer:
        await producer.send_and_wait(TOPICS.inputs["receipts"], b"{}")
        with pytest.raises(TopicAuthorizationFailedError):
            await producer.send_and_wait(TOPICS.journal, b"{}")
    eventually(lambda: "in.receipts@0" in secured.wattfall("dead-letters", "list"))
    assert set(pods.processes.stop(*pods.processes.names()).values()) == {0}


# A service that meets each mistake, and the cause that it logs.
MISTAKES = {
    "scram-password": ("payments", {"WATTFALL_KAFKA_PASSWORD": WRONG}, "Authentication failed"),
    "plain-password": (
        "payments",
        {"WATTFALL_KAFKA_PASSWORD": WRONG, "WATTFALL_KAFKA_SASL_MECHANISM": "PLAIN"},
        "Authentication failed",
    ),
    "untrusted-kafka": ("payments", {"WATTFALL_KAFKA_CA_FILE": "{folder}/stranger.crt"}, "certificate verify failed"),
    "redis-password": ("gateway", {"WATTFALL_REDIS_PASSWORD": WRONG}, "AuthenticationError"),
    "untrusted-redis": ("gateway", {"WATTFALL_REDIS": "{redis}"}, "ConnectionError"),
}


@pytest.mark.cluster
@pytest.mark.parametrize(("service", "changes", "cause"), MISTAKES.values(), ids=MISTAKES)
def test_a_refused_connection_is_explained_without_the_password(secured, pods, service, changes, cause):
    redis = secured.env["WATTFALL_REDIS"].replace("ca.crt", "stranger.crt")
    changes = {name: value.format(folder=secured.folder, redis=redis) for name, value in changes.items()}
    pods.start_pod(service, **changes)

    server, command = ("Redis", ["report", "debts"]) if service == "gateway" else ("Kafka", ["dead-letters", "list"])
    message = secured.wattfall(*command, code=1, **changes)
    assert message.startswith(f"{server} cannot be used; check its address")
    assert_is_discreet(message)

    pods.processes.wait_until(service, lambda: cause in pods.log(service), seconds=60)
    assert pods.passes(service, "livenessProbe")
    assert not pods.passes(service, "readinessProbe")
    assert pods.processes.stop(service) == {service: 0}
    assert all(map(json.loads, pods.log(service).splitlines()))
    assert_is_discreet(pods.log(service))


@pytest.mark.cluster
@pytest.mark.slow
def test_the_debug_log_holds_no_password(pods):
    pods.start_pod("gateway", WATTFALL_KAFKA_SASL_MECHANISM="PLAIN", WATTFALL_LOG_LEVEL="debug")
    pods.wait_for("gateway", "active")
    assert "SaslHandShakeRequest" in pods.log("gateway")
    assert "sesame" not in pods.log("gateway")


def test_unusable_certificate_files_are_bad_input(tmp_path):
    write_certificates(tmp_path)
    key = load_pem_private_key((tmp_path / "client.key").read_bytes(), None)
    locked = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, BestAvailableEncryption(PASSWORD.encode()))
    (tmp_path / "locked.key").write_bytes(locked)
    for files, cause in [
        ({"ca": "client.key"}, "not a usable PEM file"),
        ({"cert": "client.crt", "key": "server.pem"}, "not a usable PEM file"),
        ({"cert": "client.crt", "key": "locked.key"}, "passphrase"),
        ({"key": "client.key"}, "needs WATTFALL_KAFKA_CERT_FILE"),
    ]:
        with pytest.raises(BadInput, match=cause):
            paths = {f"kafka_{kind}_file": tmp_path / name for kind, name in files.items()}
            Settings.load(kafka_tls=True, **paths).client_options()
