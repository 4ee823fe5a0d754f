import os

import pytest

from servers import missing_programs


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that need Kafka share one broker, so they all go to one worker, and go first as they take longest."""
    for item in items:
        if "servers" in item.fixturenames:
            item.add_marker(pytest.mark.cluster)
        if item.get_closest_marker("cluster"):
            item.add_marker(pytest.mark.xdist_group("cluster"))
        elif "site" in item.fixturenames:  # a file's tests share a server, and some go on from the one before
            item.add_marker(pytest.mark.xdist_group(item.path.stem))


def pytest_runtest_setup(item):
    if item.get_closest_marker("cluster") and (missing := missing_programs()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"cluster tests need {', '.join(missing)}")


@pytest.fixture(autouse=True)
def no_settings_from_the_shell(monkeypatch):
    for name in [name for name in os.environ if name.startswith("WATTFALL_")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def servers(tmp_path_factory):
    """Real Kafka and Redis on free loopback ports."""
    from clusters import running_servers

    with running_servers(tmp_path_factory.mktemp("servers")) as running:
        yield running


@pytest.fixture
def cluster(servers, tmp_path):
    """A market of its own on those servers, with no service started yet."""
    from clusters import market_on

    with market_on(servers, tmp_path / "services") as market:
        yield market


@pytest.fixture
def eager_snapshots(monkeypatch):
    """Each play of a store in this process ends with a snapshot, and the next starts from it."""
    monkeypatch.setattr("wattfall.runtime.snapshots.DUE_BYTES", 1)
