"""Prints a folder of Parquet or Arrow files as JSON, as pyarrow sees it: read_folder.py FORMAT FOLDER [COLUMN]."""
import datetime
import json
import sys

import pyarrow.dataset


def plain(value):
    if isinstance(value, dict):
        return {key: plain(member) for key, member in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(element) for element in value]
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, datetime.date):
        return value.isoformat()
    if value is None or isinstance(value, (bool, str)):
        return value
    # Numbers go as text, so that JavaScript cannot round them.
    return format(value, "f") if hasattr(value, "as_tuple") else repr(value)


dataset = pyarrow.dataset.dataset(sys.argv[2], format=sys.argv[1])
table = dataset.to_table(columns=sys.argv[3:] or None) if dataset.files else pyarrow.table({})
table.validate(full=True)
json.dump({"types": {field.name: str(field.type) for field in table.schema}, "rows": plain(table.to_pylist())}, sys.stdout)
