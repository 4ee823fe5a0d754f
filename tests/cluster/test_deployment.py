"""The deployment files agree with the product, and the compose file's own commands and settings run a market.

No container is started. The Kubernetes settings are run in test_security.py, since they need a secured cluster.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import httpx
import pytest
import yaml

from clusters import eventually
from instances import SERVICES as WITHOUT_WORKERS
from processes import Processes, free_port
from servers import kafka_jars
from wattfall.demo.market import plot
from wattfall_gateway.settings import GatewaySettings

SERVICES = *WITHOUT_WORKERS, "valuation"
ROOT = Path(__file__).parents[2]
COMPOSE = (ROOT / "docker-compose.yml").read_text()
DOCKERFILE = (ROOT / "deploy/Dockerfile").read_text()
ENTRYPOINT = json.loads(re.search(r"^ENTRYPOINT (.+)", DOCKERFILE, re.MULTILINE)[1])
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PATH = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def composed(text=COMPOSE, **variables):
    return yaml.safe_load(re.sub(r"\$\{(\w+):-(.*?)\}", lambda it: str(variables.get(it[1], it[2])), text))["services"]


def test_compose_has_every_service_and_publishes_only_on_loopback():
    services = composed()
    assert services.keys() == {"kafka", "redis", "feed", *SERVICES}
    assert services["feed"]["depends_on"].keys() == set(SERVICES)
    assert (
        services["credit"]["environment"]["WATTFALL_VALUATION_WORKERS"] == "true" and services["valuation"]["scale"] > 1
    )
    assert all(it["restart"] for it in services.values())
    assert all(port.startswith("127.0.0.1:") for it in services.values() for port in it.get("ports", ()))


def test_a_client_on_the_host_is_sent_to_the_published_port():
    kafka = composed(KAFKA_PORT=1234)["kafka"]
    (outside, inside), settings = kafka["ports"][0].rsplit(":", 1), kafka["environment"]
    assert outside == "127.0.0.1:1234"
    assert f"HOST://{outside}" in settings["KAFKA_ADVERTISED_LISTENERS"].split(",")
    assert f"HOST://0.0.0.0:{inside}" in settings["KAFKA_LISTENERS"].split(",")


def test_compose_names_the_versions_that_are_tested():
    services = composed()
    assert services["intake"]["image"] == f"wattfall:{PROJECT['project']['version']}"
    assert f"<version>{services['kafka']['image'].partition(':')[2]}<" in (ROOT / "deploy/local/pom.xml").read_text()
    assert f"--until {plot.PAUSE}" in services["feed"]["command"][0]


def test_the_image_is_given_all_that_the_package_is_built_from():
    copied = {it for line in re.findall(r"^COPY (?!--from)(.+) \S+$", DOCKERFILE, re.MULTILINE) for it in line.split()}
    needed = {"pyproject.toml", PROJECT["project"]["readme"], *PROJECT["tool"]["hatch"]["build"]["only-include"]}
    assert copied == {"constraints.txt", *needed}
    assert copied == set(re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))


def test_the_settings_in_the_files_exist_and_all_are_documented():
    """A misspelt variable would be ignored in silence."""
    known = {f"WATTFALL_{name.upper()}" for name in (*GatewaySettings.model_fields, "answer_seconds")}
    files = (
        ROOT / "deploy/kubernetes" / it
        for it in ("settings.env", "template/deployment.yaml", "services/gateway/access.yaml")
    )
    assert set(re.findall(r"WATTFALL_\w+", COMPOSE + "".join(it.read_text() for it in files))) <= known
    assert (
        set(re.findall(r"^\| `(WATTFALL_\w+)`", (ROOT / "docs/reference/settings.md").read_text(), re.MULTILINE))
        == known
    )


def test_kustomize_gives_each_service_its_own_copy_of_the_template():
    if not shutil.which("kustomize"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs kustomize")
    output = subprocess.check_output(["kustomize", "build", ROOT / "deploy/kubernetes"])
    built = {(it["kind"], it["metadata"]["name"]): it for it in yaml.safe_load_all(output)}
    (settings,) = (name for kind, name in built if kind == "ConfigMap")
    template = yaml.safe_load((ROOT / "deploy/kubernetes/template/deployment.yaml").read_text())
    (container,) = template["spec"]["template"]["spec"]["containers"]
    container["image"] = f"registry.example/wattfall:{PROJECT['project']['version']}"
    container["envFrom"] = [{"configMapRef": {"name": settings}}]
    assert len(built) == 2 * len(SERVICES) + 2
    for name in SERVICES:
        deployment, budget = (built[kind, f"wattfall-{name}"]["spec"] for kind in ("Deployment", "PodDisruptionBudget"))
        labels, pod = deployment["template"]["metadata"]["labels"], deployment["template"]["spec"]
        spread = [it["labelSelector"] for it in pod["topologySpreadConstraints"]]
        assert labels["app.kubernetes.io/component"] == name
        assert all(it == {"matchLabels": labels} for it in (deployment["selector"], budget["selector"], *spread))
        assert pod["containers"] == [container] or name == "gateway"
        assert deployment["replicas"] == (4 if name == "valuation" else 2)
        assert pod["enableServiceLinks"] is False
        assert f"USER {pod['securityContext']['runAsUser']}:" in DOCKERFILE
    check_the_gateways_additions(built, container)


def check_the_gateways_additions(built, template):
    pod, service = (
        built["Deployment", "wattfall-gateway"]["spec"]["template"],
        built["Service", "wattfall-gateway"]["spec"],
    )
    (container,), lists = pod["spec"]["containers"], ("env", "volumeMounts")
    assert container | {it: template[it] for it in lists} == template
    assert all(item in container[it] for it in lists for item in template[it])
    assert service["selector"] == pod["metadata"]["labels"]
    assert service["ports"][0]["targetPort"] == container["ports"][0]["name"]

    _, secret = yaml.safe_load_all((ROOT / "deploy/kubernetes/secret.example.yaml").read_text())
    (volume,) = (
        it["name"] for it in pod["spec"]["volumes"] if it.get("secret") == {"secretName": secret["metadata"]["name"]}
    )
    (folder,) = (it["mountPath"] for it in container["volumeMounts"] if it["name"] == volume)
    files = {it["value"] for it in container["env"] if it["name"].endswith("_FILE")}
    assert files == {f"{folder}/{it}" for it in secret["stringData"]}


class Project:
    """The compose file's containers as processes, with this machine's addresses and folders for theirs."""

    def __init__(self, folder, **variables):
        self.processes, self._ports = Processes(folder), {it: free_port() for it in ("9092", "9093", "9094", "6379")}
        text = re.sub(r"0\.0\.0\.0|\b(kafka|redis)(?=:(9092|6379))", "127.0.0.1", COMPOSE)
        text = re.sub(rf"\b({'|'.join(self._ports)})\b", lambda it: str(self._ports[it[0]]), text)
        text = re.sub(r"/var/lib/(kafka|wattfall)|/tmp(?=/)", str(folder), text)
        self.services = composed(text, KAFKA_PORT=self._ports["9094"], REDIS_PORT=self._ports["6379"], **variables)
        for name in SERVICES:
            service = self.services[name]
            service["environment"] = service["environment"] | {"WATTFALL_HTTP_PORT": str(free_port())}

    def _env(self, name):
        return PATH | self.services[name].get("environment", {})

    def _command(self, name):
        service = self.services[name]
        if name == "kafka":
            return self._formatted_kafka(service["environment"])
        return [*service.get("entrypoint", [] if name == "redis" else ENTRYPOINT), *service["command"]]

    def _formatted_kafka(self, env):
        """Kafka's jar holds the program with which its image turns variables into settings, and formats the disk."""
        java = ["java", "-Xmx768m", "-XX:TieredStopAtLevel=1", "-cp", f"{kafka_jars()}/*"]
        folders = {it: self.processes.folder / it for it in ("default", "mounted", "final")}
        for folder in folders.values():
            folder.mkdir()
        options = [f"--{kind}-configs-dir={folder}" for kind, folder in folders.items()]
        subprocess.run([*java, "kafka.docker.KafkaDockerWrapper", "setup", *options], env=PATH | env, check=True)
        return [*java, "kafka.Kafka", str(folders["final"] / "server.properties")]

    def up(self, *names):
        for name in names:
            self.processes.start(name, self._command(name), self._env(name))
        for name in names:
            self.processes.wait_until(name, lambda name=name: self.is_healthy(name), pause=1)

    def is_healthy(self, name):
        form, *command = self.services[name]["healthcheck"]["test"]
        assert form == "CMD"
        return subprocess.run(command, env=os.environ | self._env(name), capture_output=True).returncode == 0

    def run(self, name):
        return _output(self._command(name), self._env(name))

    def inside(self, name, *command):
        return _output(command, self._env(name))

    def on_the_host(self, *arguments):
        kafka, redis = (self.services[it]["ports"][0].rpartition(":")[0] for it in ("kafka", "redis"))
        return _output(["wattfall", *arguments], PATH | {"WATTFALL_KAFKA": kafka, "WATTFALL_REDIS": f"redis://{redis}"})


def _output(command, env):
    done = subprocess.run(command, env=os.environ | env, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr or done.stdout
    return done.stdout


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path, DEMO_UNTIL=plot.AUCTION)
    yield project
    project.processes.stop(*project.processes.names(), by=signal.SIGKILL)


@pytest.mark.cluster
@pytest.mark.slow
def test_the_compose_file_plays_the_demo_to_a_clean_audit(project):
    assert not any(map(project.is_healthy, ("kafka", "redis", "intake")))
    project.up("kafka", "redis")
    project.up(*SERVICES)

    assert f"demo is played through {plot.AUCTION}" in project.run("feed")

    assert plot.DEFAULTER in project.on_the_host("report", "exposure", "--format", "csv")
    assert "Head hash" in project.on_the_host("audit")
    gateway = project.services["gateway"]
    assert gateway["ports"][0].endswith(f":{composed()['gateway']['environment']['WATTFALL_HTTP_PORT']}")
    token = project.inside("gateway", *re.search(r"exec gateway (.+?) +#", COMPOSE)[1].split()).strip()
    url = f"http://127.0.0.1:{gateway['environment']['WATTFALL_HTTP_PORT']}/api/v1/reports/exposure"
    assert httpx.get(url, trust_env=False).status_code == 401
    assert plot.DEFAULTER in httpx.get(url, headers={"Authorization": f"Bearer {token}"}, trust_env=False).text
    project.processes.stop("redis")
    eventually(lambda: not project.is_healthy("gateway"))
    assert set(project.processes.stop(*SERVICES).values()) == {0}
