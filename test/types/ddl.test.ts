import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatSchema, parseSchema, registry, SchemaError, types } from '../../src/index.js';
import { fromArrowSchema, toArrowSchema } from '../../src/types/arrow.js';
import { schemas } from '../support/arbitraries.js';

test("reads Spark's DDL, in any case and layout", () => {
  const schema = parseSchema(`
    id long not null COMMENT 'it\\'s the key', -- a remark
    \`a \`\`b\` dec(12, 2), größe: Numeric, tags array<varchar(5)>,
    m MAP<int, struct<x: real NOT NULL, y timestamp_ltz>>,`);
  expect(formatSchema(schema)).toBe(
    "id BIGINT NOT NULL COMMENT 'it\\'s the key', `a ``b` DECIMAL(12,2), `größe` DECIMAL(10,0), tags ARRAY<VARCHAR(5)>, " +
      'm MAP<INT, STRUCT<x: FLOAT NOT NULL, y: TIMESTAMP>>',
  );
  expect(parseSchema('STRUCT<a: INT>')).toEqual(parseSchema('a INT'));
});

test('a schema built in TypeScript equals its DDL', () => {
  const built = types.struct({
    id: types.notNull(types.int64),
    tags: types.array(types.string),
    amount: types.decimal(12, 2),
  });
  expect(built).toEqual(parseSchema('id BIGINT NOT NULL, tags ARRAY<STRING>, amount DECIMAL(12,2)'));
});

test.each([
  ['id BIGNT', 'at "BIGNT": expected a type'],
  ['id INT name STRING', 'at "name STRING": expected a comma'],
  ['a ARRAY<INT', 'at the end: expected ">"'],
  ['a INT, a STRING', 'the name "a" is used twice'],
  ['a DECIMAL(39,0)', '1 to 38 digits'],
  ['a DECIMAL(5,6)', 'scale'],
  ['a MAP<ARRAY<INT>, INT>', 'map key'],
  ['a STRUCT<>', 'at least one field'],
  ['', 'expected a column name'],
  [`a ${'ARRAY<'.repeat(100_000)}`, 'nested 32 deep'],
])('refuses %.30s', (ddl, message) => {
  expect(() => parseSchema(ddl)).toThrow(SchemaError);
  expect(() => parseSchema(ddl)).toThrow(message);
});

test('any schema survives DDL and Arrow', () => {
  fc.assert(
    fc.property(schemas, (schema) => {
      expect(parseSchema(formatSchema(schema))).toEqual(schema);
      expect(fromArrowSchema(toArrowSchema(schema))).toEqual(schema);
    }),
    { seed: 1 },
  );
});

test('the registry converts between dialects, gathers the losses and takes more dialects', () => {
  expect(registry.convert('BIGINT UNSIGNED', { from: 'singlestore', to: 'spark' })).toEqual({
    type: 'DECIMAL(20,0)',
    losses: [],
  });
  registry.register({
    name: 'text',
    fromLogical: () => ({ type: 'text', losses: ['the type'] }),
    toLogical: () => ({ type: types.string, losses: [] }),
  });
  expect(registry.convert('DECIMAL(65,2)', { from: 'singlestore', to: 'text' }).losses).toEqual([
    'more than 38 digits are kept as text',
    'the type',
  ]);
  expect(() => registry.dialect('oracle')).toThrow('there is no dialect "oracle"');
});
