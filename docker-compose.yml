# Wattfall on one machine, with the demo's market played into it. Kafka and Redis have no password: it is for trying out.
#   docker compose up --build --detach
#   docker compose exec gateway wattfall keys add desk-1 --role operator   # signs in at http://127.0.0.1:28080
#   export WATTFALL_KAFKA=127.0.0.1:29092 WATTFALL_REDIS=redis://127.0.0.1:26379

x-wattfall: &wattfall
  image: wattfall:0.2.0
  pull_policy: never # the image is only ever built from this folder
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment: &settings
    WATTFALL_KAFKA: kafka:9092
    WATTFALL_REDIS: redis://redis:6379
    WATTFALL_MARKET: wattfall
    WATTFALL_CLOCK: driven
    WATTFALL_VALUATION_WORKERS: "true"
    WATTFALL_HTTP_HOST: 0.0.0.0
    WATTFALL_HTTP_PORT: "8080"

x-healthy: &healthy
  condition: service_healthy

x-service: &service
  <<: *wattfall
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on: {kafka: *healthy, redis: *healthy}
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - |
        import http.client, os, sys
        service = http.client.HTTPConnection("127.0.0.1", int(os.environ["WATTFALL_HTTP_PORT"]))
        service.request("GET", "/readyz")
        sys.exit(service.getresponse().status != 200)
    interval: 10s
    timeout: 5s
    start_period: 5m # a service reads the whole journal before it is ready

services:
  kafka:
    image: apache/kafka:4.1.2
    restart: unless-stopped
    ports: ["127.0.0.1:${KAFKA_PORT:-29092}:9094"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      CLUSTER_ID: V2F0dGZhbGxDb21wb3NlMQ
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      # A client is sent on to the advertised address, so the containers and the host each need a listener.
      KAFKA_LISTENERS: INSIDE://0.0.0.0:9092,CONTROLLER://127.0.0.1:9093,HOST://0.0.0.0:9094
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:9092,HOST://127.0.0.1:${KAFKA_PORT:-29092}
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT,HOST:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: "3"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    healthcheck:
      test: [CMD, bash, -c, "</dev/tcp/127.0.0.1/9092"] # Kafka's own tools would start a JVM each time
      interval: 5s
      start_period: 2m

  redis:
    image: redis:7.4-alpine
    restart: unless-stopped
    command: [redis-server, --bind, 0.0.0.0, --port, "6379", --save, ""] # the gateway can fill it again from Kafka
    ports: ["127.0.0.1:${REDIS_PORT:-26379}:6379"]
    healthcheck:
      test: [CMD, redis-cli, -e, -p, "6379", ping]
      interval: 5s

  # One service builds the image for all: builds that share a tag collide.
  intake: {<<: *service, command: [service, intake], build: {context: ., dockerfile: deploy/Dockerfile}}
  payments: {<<: *service, command: [service, payments]}
  auctions: {<<: *service, command: [service, auctions]}
  balancing: {<<: *service, command: [service, balancing]}
  statements: {<<: *service, command: [service, statements]}
  uplift: {<<: *service, command: [service, uplift]}
  forecast: {<<: *service, command: [service, forecast]}
  credit: {<<: *service, command: [service, credit]}
  valuation: {<<: *service, command: [service, valuation], scale: 2} # they share the firms
  gateway:
    <<: *service
    command: [service, gateway]
    ports: ["127.0.0.1:${GATEWAY_PORT:-28080}:8080"]
    volumes: ["keys:/var/lib/wattfall"]
    environment:
      <<: *settings
      WATTFALL_KEYS_FILE: /var/lib/wattfall/keys.json
      SQLITE_TMPDIR: /var/lib/wattfall # the reports' indexes, since /tmp is memory
      WATTFALL_SNAPSHOT_DIR: /var/lib/wattfall # credit with its portfolios, for what-ifs

  # Plays the demo's market and ends. Run again, it goes on from where the books are.
  feed:
    <<: *wattfall
    restart: on-failure:3
    entrypoint: [sh, -ec]
    command:
      - |
        wattfall demo --into /tmp/demo > /dev/null
        exec wattfall run /tmp/demo/market --until ${DEMO_UNTIL:-2025-06-11}
    depends_on:
      intake: *healthy
      payments: *healthy
      auctions: *healthy
      balancing: *healthy
      statements: *healthy
      uplift: *healthy
      forecast: *healthy
      credit: *healthy
      valuation: *healthy
      gateway: *healthy

volumes:
  kafka:
  keys:
