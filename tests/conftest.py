import os

import pytest

from idle_check import idle_services_asked
from servers import missing_programs
from wattfall_runtime.environment import collect_seldom

collect_seldom()  # as every process that holds books does


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, as the tests of servers spend much of their time waiting."""
    return (os.cpu_count() or 1) + 1


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "servers" in item.fixturenames:
            item.add_marker(pytest.mark.cluster)
        if group := group_of(item):
            item.add_marker(pytest.mark.xdist_group(group))


def group_of(item):
    """A group goes to one worker, in its order, and before the tests that have none."""
    if item.get_closest_marker("cluster"):  # two halves, since each worker needs a broker of its own
        return "cluster" if item.path.parent.name == "cluster" and "servers" in item.fixturenames else "other-cluster"
    scopes = {it[-1].scope for it in item._fixtureinfo.name2fixturedefs.values()}
    if "module" in scopes or "site" in item.fixturenames:  # it is made once, and some tests go on from the one before
        return f"{item.path.parent.name}-{item.path.stem}"
    return None


def pytest_runtest_setup(item):
    if item.get_closest_marker("cluster") and (missing := missing_programs()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"cluster tests need {', '.join(missing)}")


@pytest.fixture(autouse=True)
def no_settings_from_the_shell(monkeypatch):
    for name in [name for name in os.environ if name.startswith("WATTFALL_")]:
        monkeypatch.delenv(name)


@pytest.fixture(autouse=True, scope="session")
def no_skipped_work():
    with idle_services_asked():
        yield


@pytest.fixture(autouse=True)
def no_unplanned_failure(request, caplog):
    """The market goes on when a service raises, which would hide that from a test that does not look for it."""
    yield
    if not request.node.get_closest_marker("failing_service"):
        logged = (it for when in ("setup", "call") for it in caplog.get_records(when))
        if failure := next((it for it in logged if it.name == "wattfall_runtime.worker"), None):
            raise AssertionError(failure.getMessage()) from failure.exc_info[1]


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
    monkeypatch.setattr("wattfall_runtime.snapshots.DUE_BYTES", 1)


@pytest.fixture
def folder(tmp_path):
    from folders import Folder

    return Folder(tmp_path / "market")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo, played once for all of a run's workers. Copy its folder before writing to it."""
    from demos import played_once

    base = tmp_path_factory.getbasetemp()
    return played_once(base.parent if "PYTEST_XDIST_WORKER" in os.environ else base, tmp_path_factory.mktemp("demo"))


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """An example market, played once to its last expected day. Credit and the forecast move no money, so sit out."""
    from support import MARKETS, Books
    from wattfall_runtime import worker

    played, names = {}, [it for it in worker.service_names() if it not in worker.FOLLOWERS]

    def books(name):
        if name not in played:
            last = max(it.name for it in (MARKETS / name / "expected").iterdir())
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(worker, "FOLLOWERS", ())
                patch.setattr(worker, "service_names", lambda: names)
                played[name] = Books(MARKETS / name / "market", tmp_path_factory.mktemp(name)).play(last, audited=False)
        return played[name]

    return books
