"""A journal and a status store in memory."""

import json

from wattfall_runtime.entry import Entry


class MemoryJournal:
    def __init__(self, entries=()):
        self.entries = list(entries)

    async def append(self, entries):
        self.entries += entries

    async def read(self):
        for entry in self.entries:
            yield entry


class MemoryStatus:
    """Bodies are kept as text, so that a service cannot change one after it has given it."""

    def __init__(self):
        self._collections = {}

    async def put(self, documents):
        for collection, key, version, body in documents:
            own = self._collections.setdefault(collection, {})
            if key not in own or version >= own[key][0]:
                own[key] = version, None if body is None else json.dumps(body)

    async def get(self, collection, key):
        _, text = self._collections.get(collection, {}).get(key, (None, None))
        return text and json.loads(text)

    async def listing(self, collection):
        return [json.loads(text) for _, (_, text) in sorted(self._collections.get(collection, {}).items()) if text]

    def texts(self):
        """Every document, by its collection and key."""
        return {(name, key): it[1] for name, own in self._collections.items() for key, it in own.items() if it[1]}


def reread(entry):
    """As a later process gets it, with none of its author's objects."""
    return Entry(entry.data, entry.stamp)


def finish(coroutine):
    """Nothing in memory ever waits, so no event loop is needed."""
    try:
        coroutine.send(None)
    except StopIteration as done:
        return done.value
    raise AssertionError("it waits for something")
