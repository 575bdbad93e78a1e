"""Drives the official YTsaurus client and its parsers for the tests. Every command prints JSON.

Values go in and out in a typed form that loses nothing:
  null, true, false, [...], {"int64": "-5"}, {"uint64": "5"}, {"double": "1.5"} (or "nan", "inf", "-inf"),
  {"string": "text"} for UTF-8 and {"bytes": "hex"} for the rest, {"map": {...}}, {"attributes": {...}, "value": ...}
"""

import argparse
import json
import os
import sys
from urllib.parse import urlsplit

# Settings of the person who runs the tests could point the client at a real cluster or at a web proxy.
for variable in list(os.environ):
    if variable.startswith("YT_") or variable.lower().endswith("_proxy"):
        del os.environ[variable]
os.environ["YT_LOG_LEVEL"] = "ERROR"

allowed_hosts = set()


def keep_to_allowed_hosts(event, arguments):
    if event == "socket.connect":
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        host = arguments[0]
    else:
        return
    if host not in allowed_hosts:
        raise PermissionError(f"{host} is not the server under test")


# Before the client is imported, since it looks up the name of this machine.
sys.addaudithook(keep_to_allowed_hosts)

import yt.type_info as type_info
import yt.wrapper as yt
import yt.yson as yson
from yt.wrapper.schema import TableSchema


def as_bytes(text):
    return text.encode() if isinstance(text, str) else bytes(text)


def typed_map(items):
    return {as_bytes(key).decode(errors="backslashreplace"): typed(value) for key, value in items.items()}


def typed(value):
    if getattr(value, "attributes", None):
        return {"attributes": typed_map(value.attributes), "value": typed_bare(value)}
    return typed_bare(value)


def typed_bare(value):
    if value is None or isinstance(value, yson.YsonEntity):
        return None
    if isinstance(value, (bool, yson.YsonBoolean)):
        return bool(value)
    if isinstance(value, int):
        unsigned = isinstance(value, yson.YsonUint64) or value >= 2**63
        return {"uint64" if unsigned else "int64": str(int(value))}
    if isinstance(value, float):
        return {"double": repr(float(value))}
    if isinstance(value, (bytes, str)):
        try:
            return {"string": as_bytes(value).decode()}
        except UnicodeDecodeError:
            return {"bytes": value.hex()}
    if isinstance(value, list):
        return [typed(item) for item in value]
    return {"map": typed_map(value)}


def untyped_map(items):
    return {key.encode(): untyped(value) for key, value in items.items()}


def untyped(value):
    if isinstance(value, list):
        return [untyped(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "attributes" in value:
        return yson.to_yson_type(untyped(value["value"]), attributes=untyped_map(value["attributes"]))
    ((kind, content),) = value.items()
    readers = {
        "int64": lambda text: yson.YsonInt64(int(text)),
        "uint64": lambda text: yson.YsonUint64(int(text)),
        "double": float,
        "string": str.encode,
        "bytes": bytes.fromhex,
        "map": untyped_map,
    }
    return readers[kind](content)


def described_type(parsed):
    type_v3 = yson.loads(type_info.serialize_yson(parsed))
    return {"text": str(parsed), "type_v3": yson.yson_to_json(type_v3)}


def described_schema(value):
    schema = TableSchema.from_yson_type(value)
    columns = [{"name": c.name, "sort_order": c.sort_order, **described_type(c.type)} for c in schema.columns]
    return {"strict": bool(schema.strict), "unique_keys": bool(schema.unique_keys), "columns": columns}


def connect(options):
    host = urlsplit(options.url).hostname
    if host != "127.0.0.1":
        sys.exit("The URL must name 127.0.0.1")
    allowed_hosts.add(host)
    no_retries = {"enable": False}
    config = {
        "backend": "http",
        "api_version": "v4",
        "apply_remote_patch_at_start": None,
        "enable_token": options.token is not None,
        "token": options.token,
        "proxy": {"url": options.url, "retries": no_retries, "ca_bundle_path": options.ca},
        "dynamic_table_retries": no_retries,
        "read_progress_bar": {"enable": False},
        "write_progress_bar": {"enable": False},
    }
    # The stand-in makes a whole reply before it sends any, which takes long for a large table.
    config["proxy"].update(request_timeout=900_000, heavy_request_timeout=900_000)
    if options.format == "json":
        config["structured_data_format"] = "json"
    return yt.YtClient(config=config)


def row_format(options):
    if options.format == "json":
        return yt.JsonFormat(encoding=None)
    return yt.YsonFormat(encoding=None, attributes={"complex_type_mode": options.mode})


def list_folder(options):
    return sorted(connect(options).list(options.path))


def read(options):
    client = connect(options)
    table = yt.TablePath(options.path, client=client)
    if client.get(f"{table}/@dynamic"):
        rows = client.select_rows(f"* from [{table}]", format=row_format(options))
    else:
        rows = client.read_table(table, format=row_format(options))
    rows = [typed_map(row) for row in rows]
    return {"schema": described_schema(client.get(f"{table}/@schema")), "rows": rows}


def write(options):
    client = connect(options)
    job = json.load(sys.stdin)
    rows = [untyped_map(row) for row in job.get("rows", [])]
    if "schema" in job:
        attributes = dict(yson.loads(job.get("attributes", "{}").encode()))
        attributes["schema"] = yson.loads(job["schema"].encode())
        client.create("table", options.path, recursive=True, attributes=attributes)
    if client.get(f"{options.path}/@dynamic"):
        client.mount_table(options.path, sync=True)
        client.insert_rows(options.path, rows, format=row_format(options))
    else:
        table = yt.TablePath(options.path, append=job.get("append", False), client=client)
        client.write_table(table, rows, format=row_format(options))
    return {"rows": len(rows)}


def parse(options):
    data = sys.stdin.buffer.read()
    if options.what == "node":
        return typed(yson.loads(data, encoding=None))
    if options.what == "rows":
        return [typed_map(row) for row in yson.loads(data, yson_type="list_fragment", encoding=None)]
    if options.what == "type":
        return described_type(type_info.deserialize_yson(data))
    if options.what == "types":
        return [described_type(type_info.deserialize_yson(yson.dumps(item))) for item in yson.loads(data)]
    return described_schema(yson.loads(data))


def dump(options):
    values = [untyped(value) for value in json.load(sys.stdin)]
    return [yson.dumps(value, yson_format=options.form, encoding=None).hex() for value in values]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    for name, action in (("list", list_folder), ("read", read), ("write", write)):
        command = commands.add_parser(name)
        command.set_defaults(action=action)
        command.add_argument("url")
        command.add_argument("path")
        command.add_argument("--token")
        command.add_argument("--ca", help="file with the certificate to trust")
        command.add_argument("--format", choices=["yson", "json"], default="yson")
        command.add_argument("--mode", choices=["named", "positional"], default="named")
    command = commands.add_parser("parse")
    command.set_defaults(action=parse)
    command.add_argument("what", choices=["node", "rows", "type", "types", "schema"])
    command = commands.add_parser("dump")
    command.set_defaults(action=dump)
    command.add_argument("form", choices=["binary", "text"])
    options = parser.parse_args()
    sys.stdout.write(json.dumps(options.action(options)))


if __name__ == "__main__":
    main()
