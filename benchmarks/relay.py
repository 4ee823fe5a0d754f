"""One hop of the baseline: a bare aiokafka process that copies each record from one topic to the next."""

import asyncio
import sys

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition


async def relay(kafka: str, source: str, target: str) -> None:
    async with (
        AIOKafkaConsumer(bootstrap_servers=kafka, auto_offset_reset="earliest") as consumer,
        AIOKafkaProducer(bootstrap_servers=kafka, acks="all", enable_idempotence=True) as producer,
    ):
        consumer.assign([TopicPartition(source, 0)])
        async for record in consumer:
            await producer.send_and_wait(target, record.value)


if __name__ == "__main__":
    asyncio.run(relay(*sys.argv[1:]))
