# A stack for development, on the ports of `npm run stack`. `down` forgets all its data. See docs/deploying.md.
name: weir

x-health: &health
  interval: 5s
  timeout: 20s
  retries: 6
  start_period: 3m

x-worker: &worker
  build: .
  volumes: ["./examples/compose:/etc/weir:ro"]
  restart: on-failure
  stop_grace_period: 1m
  healthcheck:
    <<: *health
    test: [CMD, node, -e, "fetch('http://127.0.0.1:9464/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]

services:
  kafka:
    image: apache/kafka:4.4.0
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,STACK://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,STACK://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,STACK:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: STACK
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    healthcheck:
      <<: *health
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]

  producer:
    image: apache/kafka:4.4.0
    init: true
    command: [sh, /etc/weir/produce.sh, "kafka:19092"]
    volumes: ["./examples/compose:/etc/weir:ro"]
    depends_on:
      kafka: { condition: service_healthy }
    healthcheck:
      <<: *health
      test: [CMD, test, -e, /tmp/topic-exists]

  worker:
    <<: *worker
    command: [run, /etc/weir/lake.yaml, --monitor, "0.0.0.0:9464"]
    ports: ["127.0.0.1:9464:9464"]
    depends_on:
      producer: { condition: service_healthy }

  singlestore:
    profiles: [singlestore, all]
    # It has a health check of its own, which waits for init.sql.
    image: ghcr.io/singlestore-labs/singlestoredb-dev:0.2.88
    platform: linux/amd64
    ports: ["127.0.0.1:3306:3306"]
    environment:
      ROOT_PASSWORD: weir
    volumes: ["./examples/compose/init.sql:/init.sql:ro"]

  kusto:
    profiles: [kusto, all]
    # The emulator has no numbered tags.
    image: mcr.microsoft.com/azuredataexplorer/kustainer-linux@sha256:51e2250da2faf292de903f871a073eb37d3f2641cf63381b183879d21ebb1013
    platform: linux/amd64
    mem_limit: 4g
    ports: ["127.0.0.1:8080:8080"]
    environment:
      ACCEPT_EULA: ${ACCEPT_EULA:-N} # the licence is yours to accept: https://aka.ms/adx.emulator.license
    volumes: ["./examples/compose:/etc/weir:ro"]
    healthcheck:
      <<: *health
      test: [CMD, bash, /etc/weir/kusto-ready.sh]

  yt:
    profiles: [yt, all]
    image: ghcr.io/ytsaurus/local:stable-24.2
    platform: linux/amd64
    ports: ["127.0.0.1:8000:80"]
    environment:
      YT_FORCE_IPV4: 1
      YT_FORCE_IPV6: 0
      YT_USE_HOSTS: 0
    command:
      - --fqdn
      - localhost
      - --proxy-config
      - '{coordinator={public_fqdn="127.0.0.1:8000"}}'
      - --address-resolver-config
      - "{enable_ipv4=%true;enable_ipv6=%false;}"
      - --native-client-supported
      - --wait-tablet-cell-initialization
      - --rpc-proxy-count
      - "0"
      - --node-count
      - "1"
      - --queue-agent-count
      - "1"
    healthcheck:
      <<: *health
      # Dynamic tables need a tablet cell, which is the last thing to come up.
      test:
        [
          CMD-SHELL,
          "curl -fs 'http://127.0.0.1/api/v4/get?path=//sys/tablet_cell_bundles/default/@health' | grep -q good",
        ]

  worker-tables:
    <<: *worker
    profiles: [all]
    command: [run, /etc/weir/tables.yaml, --monitor, "0.0.0.0:9464"]
    ports: ["127.0.0.1:9465:9464"]
    depends_on:
      producer: { condition: service_healthy }
      singlestore: { condition: service_healthy }
      kusto: { condition: service_healthy }
      yt: { condition: service_healthy }
