"""Takes the services through a snapshot, as a restart does."""

from wattfall_core.packing import pack, unpack


def through_a_snapshot(services):
    """Raises NotPlain, naming the culprit, if a state holds what a snapshot cannot."""
    return {name: unpack(pack(it.service)) for name, it in services.workers.items()}
