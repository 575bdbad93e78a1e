# `fingerprint.py GLOB [COLUMNS]` prints what DuckDB finds in Parquet files, or, given their columns, in JSON Lines.
import json
import sys

import duckdb

db = duckdb.connect(config={"autoinstall_known_extensions": False})
db.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
if len(sys.argv) > 2:
    rows = db.read_json(sys.argv[1], columns=json.loads(sys.argv[2]), format="newline_delimited")
else:
    rows = db.read_parquet(sys.argv[1])

columns = list(zip(rows.columns, rows.types))
# DuckDB's hash of a nested value does not tell an empty one from null. Its text does.
values = ", ".join(f'"{name}"' + ("::VARCHAR" if kind.id in ("struct", "list", "map") else "") for name, kind in columns)
[(count, total)] = rows.aggregate(f"count(*), sum(hash({values}))").fetchall()
print(f"{count} rows whose hashes sum to {total}, with", ", ".join(f"{name} {kind}" for name, kind in columns))
