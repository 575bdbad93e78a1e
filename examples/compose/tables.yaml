# yaml-language-server: $schema=../../config.schema.json
# The service `worker-tables` of docker-compose.yml: the sample orders into the three servers.
name: tables
source: { type: kafka, brokers: ["kafka:19092"], topics: [orders] }
schema: id BIGINT NOT NULL, amount DECIMAL(12,2), placed TIMESTAMP, tags ARRAY<STRING>
trigger: { type: interval, every: 5s }
checkpoint: { type: sql, url: "mysql://root:weir@singlestore:3306/weir" }
deadLetters: { type: files, path: /data/dead-letters }
sinks:
  - { type: singlestore, url: "mysql://root:weir@singlestore:3306/weir", table: orders, create: ifMissing }
  # The emulator has no data management service.
  - { type: kusto, cluster: "http://kusto:8080", database: weir, table: orders, create: ifMissing, ingest: inline }
  # The proxy gives out the address that it has outside the stack.
  - { type: yt, proxy: "http://yt", discovery: false, path: //tmp/orders, create: ifMissing }
