"""A market's topics. Each name starts with the market's, so that one Kafka can hold many."""

from functools import cached_property

from wattfall_core.catalogue import COLLECTIONS, SERVICES, WORKERS

GATEWAY = "gateway"
CLOCK = "clock"


class Topics:
    """The names of one market's topics and consumer groups."""

    def __init__(self, market: str) -> None:
        self.market = market
        self.journal = f"{market}.journal"
        self.feed = f"{market}.feed"  # what `wattfall run` sends
        self.lease = f"{market}.lease"  # in each service's group, whoever is assigned it is active
        self.dead_letter = f"{market}.dead-letter"
        self.webhooks = f"{market}.webhooks"  # what the gateway has still to deliver
        self.overflow = f"{market}.overflow"  # status documents that are too large for their own topics, in parts
        self.questions = {it: f"{market}.{it}.questions" for it in WORKERS}  # the only topics with many partitions
        self.replies = {it: f"{market}.{it}.replies" for it in WORKERS}
        self.snapshots = {service: f"{market}.snapshots.{service}" for service in SERVICES}
        self.events = {service: f"{market}.events.{service}" for service in SERVICES}
        self.status = {collection: f"{market}.status.{collection}" for collection in COLLECTIONS}

    @cached_property
    def inputs(self) -> dict[str, str]:
        from wattfall_tables.catalogue import message_tables  # too slow to import for a report

        return {name: f"{self.market}.in.{name}" for name in (*message_tables(), CLOCK)}

    def group(self, name: str) -> str:
        return f"{self.market}.{name}"

    @property
    def inputs_group(self) -> str:
        """The consumer group whose offsets say which records of the feed and the input topics are dealt with."""
        return self.group("intake.inputs")

    def short(self, topic: str) -> str:
        return topic.removeprefix(f"{self.market}.")
