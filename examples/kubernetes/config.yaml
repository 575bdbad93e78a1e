apiVersion: v1
kind: ConfigMap
metadata:
  name: weir-orders
data:
  pipeline.yaml: |
    name: orders
    source:
      type: kafka
      brokers: ["kafka:9092"]
      topics: [orders]
      group: orders-workers
    schema: id BIGINT NOT NULL, amount DECIMAL(12,2), placed TIMESTAMP, tags ARRAY<STRING>
    trigger: { type: interval, every: 5s }
    # A pod keeps nothing on its disk: the workers share the checkpoint and the dead letters.
    checkpoint:
      type: sql
      url: mysql://loader@singlestore:3306/weir
      password: ${file:/run/secrets/weir/sql-password}
    deadLetters: { type: kafka, topic: orders-dead-letters }
    sinks:
      - type: singlestore
        url: mysql://loader@singlestore:3306/weir
        password: ${file:/run/secrets/weir/sql-password}
        table: orders
        create: ifMissing
