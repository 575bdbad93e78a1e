"""Reads each of a JSON list of files or folders as a pandas user would, and prints the dtypes and the values."""
import json
import os
import sys

import pandas
import pyarrow.dataset


def read(path, format, newest=False, **options):
    if newest:
        names = sorted(name for name in os.listdir(path) if name.startswith("part-"))
        options["schema"] = pyarrow.dataset.dataset(os.path.join(path, names[-1]), format=format).schema
    if format == "parquet":
        return pandas.read_parquet(path, **options)
    if os.path.isdir(path):
        return pyarrow.dataset.dataset(path, format="arrow", **options).to_table().to_pandas()
    return pandas.read_feather(path, **options)


def shown(value):
    return None if pandas.api.types.is_scalar(value) and pandas.isna(value) else str(value)


def describe(frame):
    return {
        "dtypes": {name: str(dtype) for name, dtype in frame.dtypes.items()},
        "values": {name: [shown(value) for value in frame[name]] for name in frame},
        "listings": [str(frame.dtypes), frame.dtypes.to_string(), repr(frame.dtypes.astype(str).to_dict())],
    }


json.dump([describe(read(**request)) for request in json.load(sys.stdin)], sys.stdout)
