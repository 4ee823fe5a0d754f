"""An event loop in which time passes only when everything waits, and then at once."""

import asyncio
from unittest.mock import patch


class VirtualLoop(asyncio.BaseEventLoop):
    def __init__(self):
        super().__init__()
        self._now, self._selector = 1000.0, self

    def time(self):
        return self._now

    def select(self, timeout):
        assert timeout is not None, "everything waits, and for nothing"
        self._now += timeout
        return ()

    def run_in_executor(self, executor, function, *arguments):
        """A thread would finish at a time that no seed decides."""
        done = self.create_future()
        done.set_result(function(*arguments))
        return done

    def _process_events(self, events):
        pass

    def _write_to_self(self):
        pass


def run_in_virtual_time(main):
    with asyncio.Runner(loop_factory=VirtualLoop) as runner, patch("time.monotonic", runner.get_loop().time):
        return runner.run(main)
