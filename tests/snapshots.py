"""Takes the services through a snapshot, as a restart does."""

import io

from wattfall_runtime.snapshots import Snapshot


def through_a_snapshot(services) -> Snapshot:
    """Raises NotPlain, naming the culprit, if a state holds what a snapshot cannot."""
    Snapshot(services.chain, services.workers).write(file := io.BytesIO())
    file.seek(0)
    return Snapshot.read(file)[0]
