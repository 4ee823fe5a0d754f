"""A market's topics. Each name starts with the market's, so that one Kafka can hold many."""

from wattfall.reports.catalogue import EXPLAINERS, REPORTS

SERVICES = ("intake", "payments", "auctions", "balancing", "uplift", "forecast", "credit")
GATEWAY = "gateway"
CLOCK = "clock"
# In the order in which records that arrive together are taken.
INPUTS = (
    "participants", "settlement_points", "prices", "load", "congestion_rent", "activity",
    "awards", "security", "invoices", "receipts", CLOCK,
)  # fmt: skip
COLLECTIONS = (*REPORTS, *(f"explanations.{service}" for service in EXPLAINERS))


class Topics:
    def __init__(self, market: str) -> None:
        self.market = market
        self.journal = f"{market}.journal"
        self.feed = f"{market}.feed"  # what `wattfall run` sends
        self.lease = f"{market}.lease"  # in each service's group, whoever is assigned it is active
        self.dead_letter = f"{market}.dead-letter"
        self.inputs = {name: f"{market}.in.{name}" for name in INPUTS}
        self.events = {service: f"{market}.events.{service}" for service in SERVICES}
        self.status = {collection: f"{market}.status.{collection}" for collection in COLLECTIONS}

    def group(self, name: str) -> str:
        return f"{self.market}.{name}"

    @property
    def inputs_group(self) -> str:
        """Its offsets say which records of the feed and the input topics are dealt with."""
        return self.group("intake.inputs")

    def short(self, topic: str) -> str:
        return topic.removeprefix(f"{self.market}.")
