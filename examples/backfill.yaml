# A worker that starts at the end of the topic. To fill in what came before, give the time at which it started:
#   weir run examples/backfill.yaml --once --from 2025-01-01 --until TIME
name: orders-history
source:
  type: kafka
  brokers: ["${KAFKA:-127.0.0.1:9092}"]
  topics: [orders]
  startingOffsets: latest
schema: id BIGINT NOT NULL, placed TIMESTAMP
checkpoint: { type: file, path: "${OUTPUT:-output}/history/checkpoint" }
sinks:
  - { type: files, path: "${OUTPUT:-output}/history/lake", format: parquet }
