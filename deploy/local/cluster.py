"""`make cluster-up` and `make cluster-down`: Kafka, Redis and every service on this machine, from empty."""

import shutil
import sys
from pathlib import Path

from instances import SERVICES, VALUERS, Instances
from processes import Processes, is_free
from servers import Kafka, missing_programs, start_redis

FOLDER = Path(__file__).parents[2] / ".cluster"
KAFKA_PORT, REDIS_PORT = 19092, 16379
INSTANCES = *SERVICES, *VALUERS[:2]


def up() -> None:
    if missing := missing_programs():
        sys.exit(f"The local cluster needs {', '.join(missing)}.")
    down()
    if taken := [str(port) for port in (KAFKA_PORT, REDIS_PORT) if not is_free(port)]:
        sys.exit(f"Something else is listening on 127.0.0.1 port {' and '.join(taken)}.")
    shutil.rmtree(FOLDER)
    processes = Processes(FOLDER)
    try:
        kafka = Kafka(processes, [KAFKA_PORT])
        kafka.format()
        kafka.start()
        redis = start_redis(processes, REDIS_PORT)
        settings = {"WATTFALL_KAFKA": kafka.address, "WATTFALL_REDIS": redis, "WATTFALL_CLOCK": "driven"}
        instances = Instances(processes, settings | {"WATTFALL_VALUATION_WORKERS": "true"})
        instances.start(*INSTANCES)
        for name in INSTANCES:
            instances.wait_for(name, "active")
    except BaseException:
        down()
        raise
    print(f"The cluster is ready, and its logs are in {FOLDER.name}/. Use it with:")
    print(f"  export WATTFALL_KAFKA={kafka.address} WATTFALL_REDIS={redis}")


def down() -> None:
    """The services go first, so that they can leave their groups."""
    processes = Processes(FOLDER)
    processes.stop(*INSTANCES)
    processes.stop(*processes.names())


if __name__ == "__main__":
    try:
        {"up": up, "down": down}[sys.argv[1]]()
    except RuntimeError as error:
        sys.exit(str(error))
