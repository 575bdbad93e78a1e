"""Writes the files that columnar.test.ts reads, with pandas wherever pandas can."""
import datetime as dt
import decimal
import gzip
import os
import sys
import uuid

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

os.chdir(sys.argv[1])
D = decimal.Decimal

frame = pd.DataFrame({
    "key": ["a", "b", "c"],
    "int8": np.array([-128, 0, 127], "int8"),
    "uint64": np.array([0, 2**53 + 1, 2**64 - 1], "uint64"),
    "nullable": pd.array([-2**63, None, 2**63 - 1], "Int64"),
    "flag": pd.array([True, None, False], "boolean"),
    "single": np.array([0.1, -0.0, np.inf], "float32"),
    "double": [0.1 + 0.2, np.nan, 5e-324],
    "text": pd.array(['é "\\\n\0😀', None, ""], "string"),
    "category": pd.Categorical(["red", None, "blue"], ["blue", "green", "red"], ordered=True),
    "bytes": [b"\xff\x00", None, b""],
    "money": [D("-12345678901234567890.120"), None, D("0.001")],
    "day": [dt.date(1, 1, 1), None, dt.date(9999, 12, 31)],
    "naive": pd.to_datetime(["1969-12-31 23:59:59.999999", None, "2024-02-29 12:00:00.000001"]).as_unit("ns"),
    "paris": pd.to_datetime(["2024-07-01 00:00", None, "2024-01-01 00:00"]).tz_localize("Europe/Paris"),
    "wait": pd.to_timedelta(["1 days 02:03:04.000005", None, "-1us"]),
    "clock": [dt.time(23, 59, 59, 5), None, dt.time(0)],
    "list": [[1, None], None, []],
    "struct": [{"x": 1, "tags": ["p"]}, None, {"x": None, "tags": None}],
}).set_index("key")

frame.to_parquet("snappy.parquet")
for codec in ["zstd", "gzip", "brotli", "lz4", None]:
    frame.to_parquet(f"{codec or 'plain'}.parquet", compression=codec, row_group_size=2, data_page_version="2.0")
frame.to_feather("lz4.feather")
frame.to_feather("zstd.feather", compression="zstd", chunksize=2)
frame.to_feather("plain.feather", compression="uncompressed")
table = pa.Table.from_pandas(frame)
with pa.ipc.new_stream("stream.arrows", table.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as out:
    out.write_table(table, max_chunksize=1)
for name in ["snappy.parquet", "lz4.feather", "stream.arrows"]:
    with open(name, "rb") as plain, gzip.open(f"{name}.gz", "wb") as packed:
        packed.write(plain.read())

ids = np.arange(70_000)
many = pd.DataFrame({"id": ids, "kind": pd.Categorical(ids % 7).rename_categories(lambda n: f"k{n}"),
                     "note": [None if n % 5 == 0 else f"note {n}" for n in ids]})
many.to_parquet("many.parquet", row_group_size=1000)
many.to_feather("many.feather")
large = pd.DataFrame({"id": range(5), "note": [str(n) * 3_000_000 for n in range(5)]})
large.to_parquet("large.parquet")
large.to_feather("large.feather", compression="zstd")
many.head(0).to_parquet("empty.parquet")
many.head(0).to_feather("empty.feather")

pd.DataFrame({"n": [1, 2, 3]}, pd.RangeIndex(10, 25, 5, name="id")).to_parquet("range.parquet")
pd.DataFrame({"id": [1, 2, 3], "year": [2024, 2025, 2025], "city": ["a/b é", "x", None]}).to_parquet(
    "parts", partition_cols=["year", "city"])

moments = [dt.datetime(1, 1, 1), dt.datetime(9999, 12, 31, 23, 59, 59, 999999), None, dt.datetime(1969, 12, 31, 1)]
stamps = pa.table({"at": pa.array(moments, pa.timestamp("us")),
                   "all": pa.array([[moment] for moment in moments], pa.list_(pa.timestamp("us")))})
pq.write_table(stamps, "int96.parquet", use_deprecated_int96_timestamps=True)
with pq.ParquetWriter("spark.parquet", stamps.schema, use_deprecated_int96_timestamps=True, store_schema=False) as out:
    out.write_table(stamps)
    out.add_key_value_metadata({"org.apache.spark.version": "3.5.1"})

layouts = {
    "half": pa.array(np.array([1.5, -2], "float16")),
    "view": pa.array(["short", "longer than twelve bytes"], pa.string_view()),
    "fixed": pa.array([b"ab", None], pa.binary(2)),
    "pair": pa.array([[1, 2], [3, 4]], pa.list_(pa.int8(), 2)),
    "long": pa.array([[], [True, None]], pa.large_list(pa.bool_())),
    "map": pa.array([[(1, "a"), (2, None)], None], pa.map_(pa.int32(), pa.string())),
    "small": pa.array([D("-0.05"), D("12.30")], pa.decimal32(5, 2)),
    "medium": pa.array([D("-0.05"), D("1234567890123456.78")], pa.decimal64(18, 2)),
    "huge": pa.array([D("-" + "9" * 50 + ".5"), None], pa.decimal256(51, 1)),
    "date64": pa.array([dt.date(1969, 12, 31), None], pa.date64()),
    "seconds": pa.array([-1, 1], pa.timestamp("s", "+05:30")),
    "millis": pa.array([-1500, 1], pa.duration("ms")),
    "nothing": pa.nulls(2),
    "uuid": pa.array([uuid.UUID(int=255).bytes, None], pa.uuid()),
    "json": pa.array(['{"a": [12345678901234567890]}', None], pa.json_()),
}
pq.write_table(pa.table(layouts), "layouts.parquet")
layouts["either"] = pa.UnionArray.from_dense(pa.array([1, 0], pa.int8()), pa.array([0, 0], pa.int32()),
                                             [pa.array([7]), pa.array(["x"])])
layouts["span"] = pa.array([None, (1, -2, 2**62 + 1)], pa.month_day_nano_interval())
with pa.ipc.new_file("layouts.arrow", pa.table(layouts).schema) as out:
    out.write_table(pa.table(layouts))

pq.write_table(pa.table({
    "bytes": [b"caf\xc3\xa9", b"\xff"],
    "text": ["abcd", "é"],
    "single": pa.array([0.1, 2.0**40], pa.float32()),
    "double": [2.0**62, 1.5],
    "big": [2**53 + 1, 7],
    "paris": pa.array([0, None], pa.timestamp("ms", "Europe/Paris")),
    "nanos": pa.array([-1, 1000], pa.timestamp("ns")),
    "far": pa.array([2**62, 0], pa.timestamp("ms")),
    "json": pa.array(['1,"big":2', "[1]"], pa.json_()),
}), "casts.parquet")
