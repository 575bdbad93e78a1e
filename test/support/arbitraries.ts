// Random schemas, and values for them as JSON in the form that Weir writes.
import fc from 'fast-check';
import { type DataType, type Schema, types } from '../../src/index.js';
import { integerRange, mapScalars, type ScalarType } from '../../src/types/data-types.js';
import { parseType } from '../../src/types/ddl.js';

const simpleTypes = Object.values(types).filter(
  (type) => typeof type === 'object' && type.kind !== 'void' && !('alias' in type),
) as DataType[];
const decimals = fc
  .integer({ min: 1, max: 38 })
  .chain((digits) => fc.nat(digits).map((scale) => types.decimal(digits, scale)));
const scalars = fc.oneof({ arbitrary: fc.constantFrom(...simpleTypes), weight: 6 }, decimals);
const text = fc.string({
  unit: fc.oneof(
    fc.constantFrom('"', '\\', '\0', '\n', '\t', 'N', "'"),
    fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }),
  ),
});

function structs(members: fc.Arbitrary<DataType>, names: fc.Arbitrary<string>): fc.Arbitrary<Schema> {
  const field = fc.record({ name: names, type: members, nullable: fc.boolean() }, { noNullPrototype: true });
  return fc.uniqueArray(field, { minLength: 1, maxLength: 4, selector: ({ name }) => name }).map(types.struct);
}

function dataTypes(depth: number): fc.Arbitrary<DataType> {
  if (depth === 0) return scalars;
  const inner = dataTypes(depth - 1);
  const keys = scalars.filter(({ kind }) => kind !== 'json' && kind !== 'float');
  const maps = fc.tuple(keys, inner).map(([key, value]) => types.map(key, value));
  return fc.oneof(
    { arbitrary: scalars, weight: 3 },
    inner.map(types.array),
    maps,
    structs(inner, text.filter(Boolean)),
  );
}

export const schemas = structs(dataTypes(3), fc.constantFrom('a', 'b', 'c', 'd e', 'ü'));

/** Also with what picks a column type in one system, and with names of the user's own. */
export const richSchemas = fc.tuple(schemas, fc.infiniteStream(fc.nat(3))).map(([schema, choices]) => {
  const variants: Partial<Record<DataType['kind'], string[]>> = {
    string: ['CATEGORY', 'CATEGORY', 'VARCHAR(200) AS NOTE'],
    timestamp: ["TIMESTAMP('Asia/Tokyo')", "TIMESTAMP('-03:30') AS LOCAL", 'TIMESTAMP64'],
    date: ['DATE32'],
    duration: ['INTERVAL64', 'INTERVAL AS SPAN'],
  };
  return mapScalars(schema, (type) => {
    const variant = variants[type.kind]?.[choices.next().value];
    return variant ? (parseType(variant) as typeof type) : type;
  }) as Schema;
});

const instants = fc.date({
  min: new Date('0001-01-01T00:00Z'),
  max: new Date('9999-12-31T23:59:59Z'),
  noInvalidDate: true,
});

function decimalText(unscaled: bigint, scale: number): string {
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  const point = digits.length - scale;
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? '.' : ''}${digits.slice(point)}`;
}

export function jsonValues(type: DataType, nullable = true): fc.Arbitrary<string> {
  return nullable ? fc.option(presentValues(type), { nil: 'null' }) : presentValues(type);
}

function presentValues(type: DataType): fc.Arbitrary<string> {
  switch (type.kind) {
    case 'boolean':
      return fc.boolean().map(String);
    case 'integer':
      return fc.bigInt(...integerRange(type)).map(String);
    case 'float':
      return fc.integer({ min: -99_999, max: 99_999 }).map((value) => String(value / 100));
    case 'decimal':
      return fc
        .bigInt(1n - 10n ** BigInt(type.precision), 10n ** BigInt(type.precision) - 1n)
        .map((value) => decimalText(value, type.scale));
    case 'string':
      return text.map((value) => JSON.stringify(value));
    case 'binary':
      return fc.uint8Array().map((bytes) => `"${Buffer.from(bytes).toString('base64')}"`);
    case 'date':
      return instants.map((date) => `"${date.toISOString().slice(0, 10)}"`);
    case 'timestamp':
      return fc
        .tuple(instants, fc.nat(999))
        .map(
          ([date, micros]) =>
            `"${date.toISOString().slice(0, -1)}${String(micros).padStart(3, '0')}${type.zoned ? 'Z' : ''}"`,
        );
    case 'duration':
      return fc
        .tuple(fc.constantFrom('', '-'), fc.nat(40_000), fc.integer({ min: 10, max: 23 }))
        .map(([sign, days, n]) => `"${sign}P${days}DT${n}H${n}M${n}.0000${n}S"`);
    case 'uuid':
      return fc.uuid().map((uuid) => `"${uuid}"`);
    case 'void':
      return fc.constant('null');
    case 'json':
      return fc.array(fc.oneof(text, fc.integer())).map((value) => JSON.stringify(value));
    case 'array':
      return fc.array(jsonValues(type.element), { maxLength: 3 }).map((elements) => `[${elements.join()}]`);
    case 'map': {
      const keys = presentValues(type.key).map((key) => (key.startsWith('"') ? key : `"${key}"`));
      const entries = fc.uniqueArray(fc.tuple(keys, jsonValues(type.value)), {
        maxLength: 3,
        selector: ([key]) => key,
      });
      return entries.map((pairs) => `{${pairs.map((pair) => pair.join(':')).join()}}`);
    }
    case 'struct': {
      const members = type.fields.map((field) =>
        jsonValues(field.type, field.nullable).map((value) => `${JSON.stringify(field.name)}:${value}`),
      );
      return fc.tuple(...members).map((parts) => `{${parts.join()}}`);
    }
  }
}

/** A schema with some rows of it. */
function tablesOf(kinds: fc.Arbitrary<Schema>) {
  return kinds.chain((schema) =>
    fc.array(jsonValues(schema, false), { minLength: 1, maxLength: 12 }).map((rows) => ({ schema, rows })),
  );
}

export const tables = tablesOf(schemas);

/** Six random schemas side by side, since a table costs far more than a column. `change` avoids what a sink refuses. */
export function wideTables(change: (type: ScalarType) => DataType = (type) => type) {
  const wide = fc.array(richSchemas, { minLength: 6, maxLength: 6 }).map((parts) => {
    const fields = parts.flatMap((part, index) => part.fields.map((field) => ({ ...field, name: field.name + index })));
    return mapScalars(types.struct(fields), (type) => change(type) as ScalarType) as Schema;
  });
  return tablesOf(wide);
}
