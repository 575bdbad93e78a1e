# JSON orders from Kafka into all four kinds of sink. The defaults are those of `npm run stack`.
name: orders
source:
  type: kafka
  brokers: ["${KAFKA:-127.0.0.1:9092}"]
  topics: [orders]
schema: id BIGINT NOT NULL, amount DECIMAL(12,2), placed TIMESTAMP, tags ARRAY<STRING>, _partition INT, _offset BIGINT
evolve: true
trigger: { type: interval, every: 1s, maxRecords: 2000 }
checkpoint: { type: file, path: "${OUTPUT:-output}/checkpoint" }
deadLetters: { type: files, path: "${OUTPUT:-output}/dead-letters" }
sinks:
  - type: singlestore
    url: ${SQL_URL:-mysql://root:weir@127.0.0.1:3306/weir}
    table: orders
    create: ifMissing
  - type: kusto
    cluster: ${KUSTO:-http://127.0.0.1:8080}
    database: weir
    table: orders
    create: ifMissing
  - type: yt
    proxy: ${YT:-http://127.0.0.1:8000}
    path: //tmp/orders
    create: ifMissing
  - type: files
    path: ${OUTPUT:-output}/lake
    format: parquet
