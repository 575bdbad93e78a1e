# yaml-language-server: $schema=../../config.schema.json
# The service `worker` of docker-compose.yml: the sample orders into Parquet.
name: lake
source: { type: kafka, brokers: ["kafka:19092"], topics: [orders] }
schema: id BIGINT NOT NULL, amount DECIMAL(12,2), placed TIMESTAMP, tags ARRAY<STRING>
trigger: { type: interval, every: 5s }
checkpoint: { type: file, path: /data/checkpoint }
deadLetters: { type: files, path: /data/dead-letters }
sinks:
  - { type: files, path: /data/lake }
