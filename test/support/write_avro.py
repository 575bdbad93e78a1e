"""`write_avro.py SEED COUNT` prints random schemas, with records that Apache Avro wrote and what each one holds.

In what a record holds, an exact number is "#" and its digits, and a float is "~", "f" or "d", and its value.
"""
import base64
import datetime
import decimal
import io
import json
import random
import struct
import sys
import uuid
import warnings

import avro.io
import avro.schema

warnings.simplefilter("ignore")  # It writes the newer logical types as the plain ones that they are.
decimal.getcontext().prec = 100
rng = random.Random(int(sys.argv[1]))
EPOCH = datetime.datetime(1970, 1, 1)
FIRST_SECOND, LAST_SECOND = -62135596800, 253402300799
names = (f"n{index}" for index in range(10**9))


def between(low, high):
    """Favours the limits, and is spread over all magnitudes."""
    edges = [edge for edge in (low, high, 0, -1, 2**53 + 1, -(2**53) - 1, 2**31, 2**52 + 1) if low <= edge <= high]
    if rng.random() < 0.3:
        return rng.choice(edges)
    return int(decimal.Decimal(rng.randint(low, high)) / 2 ** rng.choice([0, 0, rng.randrange(high.bit_length() + 1)]))


def text():
    return "".join(rng.choices('ab "\\\n\0é漢😀', k=rng.choice([0, 1, 3, 7, 20, 300])))


def integer(bits):
    value = between(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
    return value, f"#{value}"


def floating(code):
    value = struct.unpack(code, rng.randbytes(struct.calcsize(code)))[0]
    value = rng.choice([value, value, 0.5, -0.0, float("inf"), float("nan")])
    return value, f"~{code}{json.dumps(value)}"


def binary(size):
    value = rng.randbytes(size)
    return value, base64.b64encode(value).decode()


def day():
    value = EPOCH.date() + datetime.timedelta(days=between(-719162, 2932896))
    return value, value.isoformat()


def time_of_day(step):
    value = (EPOCH + datetime.timedelta(microseconds=rng.randrange(86400 * 10**6 // step) * step)).time()
    return value, value.strftime("P0DT%HH%MM%S.%fS")


def timestamp(digits, zoned):
    unit = 10**digits
    count = between(max(FIRST_SECOND * unit, -(2**63)), min(LAST_SECOND * unit + unit - 1, 2**63 - 1))
    moment = EPOCH + datetime.timedelta(microseconds=count * 10**6 // unit)
    value = moment.replace(tzinfo=datetime.timezone.utc) if zoned and digits < 9 else count
    return value, moment.isoformat(timespec="microseconds") + ("Z" if zoned else "")


def exact_decimal(precision, scale):
    value = decimal.Decimal(between(1 - 10**precision, 10**precision - 1)).scaleb(-scale)
    return value, f"{'#' if precision <= 38 else ''}{value:f}"


def same(value):
    return value, value


def logical(carrier, name):
    return {"type": carrier, "logicalType": name}


def scalar():
    """A schema, and a function that gives a value of it with what that holds."""
    name, size, precision = next(names), rng.randrange(20), rng.randint(1, 50)
    scale, digits, zoned = rng.randint(0, precision), rng.choice([3, 6, 9]), rng.random() < 0.5
    unit = {3: "millis", 6: "micros", 9: "nanos"}[digits]
    number = {"logicalType": "decimal", "precision": precision, "scale": scale}
    return rng.choice([
        ("null", lambda: same(None)),
        ("boolean", lambda: same(rng.random() < 0.5)),
        ("int", lambda: integer(32)),
        ("long", lambda: integer(64)),
        ("float", lambda: floating("f")),
        ("double", lambda: floating("d")),
        ("string", lambda: same(text())),
        ("bytes", lambda: binary(rng.choice([0, 1, 5, 300]))),
        ({"type": "fixed", "name": name, "size": size}, lambda: binary(size)),
        ({"type": "enum", "name": name, "symbols": ["A", "b_2", "C"]}, lambda: same(rng.choice(["A", "b_2", "C"]))),
        (logical("int", "date"), day),
        (logical("int", "time-millis"), lambda: time_of_day(1000)),
        (logical("long", "time-micros"), lambda: time_of_day(1)),
        *[(logical("long", f"{'' if zoned else 'local-'}timestamp-{unit}"), lambda: timestamp(digits, zoned))] * 3,
        (logical("string", "uuid"), lambda: same(str(uuid.UUID(int=rng.getrandbits(128))))),
        ({"type": "bytes", **number}, lambda: exact_decimal(precision, scale)),
        ({"type": "fixed", "name": name, "size": 22, **number}, lambda: exact_decimal(precision, scale)),
    ])


def unzip(pairs):
    return {key: value for key, (value, _) in pairs.items()}, {key: held for key, (_, held) in pairs.items()}


def record(depth):
    fields = {next(names): any_type(depth + 1) for _ in range(rng.randint(1, 6))}
    listed = [{"name": name, "type": schema} for name, (schema, _) in fields.items()]
    schema = {"type": "record", "name": next(names), "fields": listed}
    return schema, lambda: unzip({name: make() for name, (_, make) in fields.items()})


def any_type(depth):
    kind = rng.choice(["scalar"] * 4 + ["optional", "array", "map", "record", "mixed"]) if depth < 4 else "scalar"
    if kind == "scalar":
        return scalar()
    if kind == "record":
        return record(depth)
    if kind == "mixed":
        return ["string", "null", "long"], lambda: rng.choice([same(text()), same(None), integer(64)])
    schema, make = any_type(depth + 1)
    entries = lambda: unzip({f"k{text()}": make() for _ in range(rng.randrange(4))})
    if kind == "map":
        return {"type": "map", "values": schema}, entries
    if kind == "array":
        return {"type": "array", "items": schema}, lambda: tuple(list(side.values()) for side in entries())
    if schema == "null" or isinstance(schema, list):
        return schema, make
    return rng.sample(["null", schema], 2), lambda: make() if rng.random() < 0.7 else same(None)


def case():
    schema, make = record(0)
    writer = avro.io.DatumWriter(avro.schema.parse(json.dumps(schema)))
    records = []
    for value, held in (make() for _ in range(12)):
        out = io.BytesIO()
        writer.write(value, avro.io.BinaryEncoder(out))
        records.append({"hex": out.getvalue().hex(), "held": held})
    return {"schema": schema, "records": records}


json.dump([case() for _ in range(int(sys.argv[2]))], sys.stdout)
