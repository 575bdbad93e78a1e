# One Spark session. Each line of input asks for a streaming query from Kafka to Parquet, and is answered when it ends.
import json
import os
import sys

from pyspark.sql import SparkSession
from pyspark.sql.functions import col, from_json

CORES = len(os.sched_getaffinity(0))
SETTINGS = {
    "spark.master": f"local[{CORES}]",
    "spark.driver.memory": "1g",
    "spark.driver.extraJavaOptions": "-XX:+UseParallelGC",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.local.dir": os.getcwd(),
    "spark.log.level": "ERROR",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.parquet.compression.codec": "snappy",
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
}
# With no limit on offsets, the whole topic is one batch, which costs Spark least.
KAFKA = {
    "startingOffsets": "earliest",
    "kafka.max.poll.records": 10_000,
    "kafka.max.partition.fetch.bytes": 4 << 20,
    "kafka.receive.buffer.bytes": 1 << 20,
}

spark = SparkSession.builder.config(map=SETTINGS).getOrCreate()
for line in sys.stdin:
    job = json.loads(line)
    source = {**KAFKA, "kafka.bootstrap.servers": job["broker"], "subscribe": job["topic"]}
    records = spark.readStream.format("kafka").options(**source).load()
    rows = records.select(from_json(col("value").cast("string"), job["schema"]).alias("row")).select("row.*")
    writer = rows.writeStream.format("parquet").option("checkpointLocation", job["checkpoint"])
    writer.trigger(availableNow=True).start(job["output"]).awaitTermination()
    print("done", flush=True)
spark.stop()
