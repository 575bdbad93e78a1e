# A folder of CSV into Parquet. It needs no server. Add a file and run it again: only that one is taken.
name: csv-folder
source: { type: files, path: incoming, format: csv }
schema: order_id INT NOT NULL, customer STRING, amount DECIMAL(12,2), paid BOOLEAN, placed DATE, _file STRING
trigger: { type: once }
checkpoint: { type: file, path: "${OUTPUT:-../output}/csv-folder/checkpoint" }
sinks:
  - { type: files, path: "${OUTPUT:-../output}/csv-folder/lake", format: parquet }
