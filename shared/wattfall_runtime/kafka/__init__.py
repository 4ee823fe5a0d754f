"""The cluster back end: the journal on Kafka, status in Redis, and each service a process of its own."""
