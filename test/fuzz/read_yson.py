"""Reads lines of hex with the official YTsaurus parsers, as YSON or as a type_v3. Prints a line of JSON for each."""

import json
import math
import struct
import sys

import yt.type_info as type_info
import yt.yson as yson


def members(items):
    return {"map": sorted([bytes(key).hex(), shown(value)] for key, value in items.items())}


def bare(value):
    if value is None or isinstance(value, yson.YsonEntity):
        return None
    if isinstance(value, (bool, yson.YsonBoolean)):
        return bool(value)
    if isinstance(value, int):
        return f"{int(value)}{'u' if isinstance(value, yson.YsonUint64) else ''}"
    if isinstance(value, float):
        return {"double": "nan" if math.isnan(value) else struct.pack(">d", value).hex()}
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    return [shown(item) for item in value] if isinstance(value, list) else members(value)


def shown(value):
    attributes = getattr(value, "attributes", None)
    return {"attributes": members(attributes), "value": bare(value)} if attributes else bare(value)


def read(data):
    if sys.argv[1] == "node":
        return shown(yson.loads(data, encoding=None))
    return yson.yson_to_json(yson.loads(type_info.serialize_yson(type_info.deserialize_yson(data))))


for line in sys.stdin:
    try:
        print(json.dumps([read(bytes.fromhex(line))]))
    except Exception:
        print("[]")
