// No reader of Spark's DDL runs without Spark, so what is accepted is held against the writer and against Arrow.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatSchema, parseSchema, SchemaError } from '../../src/index.js';
import { toArrowSchema } from '../../src/types/arrow.js';
import { schemas } from '../support/arbitraries.js';
import { Fuzzer, unlessRefused } from './fuzzer.js';

const WORDS = [
  ...'<>(),:`\'"\\ \n09'.split(''),
  ..."--| NOT NULL| COMMENT 'c'| AS T|ARRAY<|STRUCT<|MAP<|VOID|(0)|99999999999999999999|__proto__".split('|'),
];
const BY_HAND = [
  "id long not null COMMENT 'it\\'s', -- a remark\n `a ``b` dec(12, 2), größe: Numeric, c char(3)",
  "t TIMESTAMP('Europe/Paris'), i INTERVAL DAY TO SECOND, s STRING AS Sku, y YSON, d DATE32, v VARCHAR(10)",
  'STRUCT<a: MAP<STRING, ARRAY<STRUCT<struct: UUID NOT NULL>>>>',
];

test('damaged DDL is refused with a message, or gives a schema that can be stored and read again', () => {
  for (const fuzzer of Fuzzer.rounds()) {
    const random = fc.sample(schemas, { seed: fuzzer.seed, numRuns: 100 }).map(formatSchema);
    let accepted = 0;
    for (let left = 5000; left > 0; left--) {
      const ddl = fuzzer.damage(Buffer.from(fuzzer.pick(fuzzer.pick([random, BY_HAND]))), WORDS).toString();
      const schema = unlessRefused(SchemaError, fuzzer.label(ddl), () => parseSchema(ddl));
      if (!schema) continue;
      accepted++;
      expect(parseSchema(formatSchema(schema)), fuzzer.label(ddl)).toEqual(schema);
      expect(toArrowSchema(schema).names, fuzzer.label(ddl)).toEqual(schema.fields.map(({ name }) => name));
    }
    expect(accepted).toBeGreaterThan(250);
  }
});
