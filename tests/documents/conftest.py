import pytest

from support import MARKETS, Books
from wattfall.runtime import worker


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """An example market, played once to its last expected day. Credit and the forecast move no money, so sit out."""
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
