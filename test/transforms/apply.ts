import { Problems } from '../../src/config/problems.js';
import { validateTransforms } from '../../src/config/validate-transforms.js';
import { parseSchema, type Schema } from '../../src/index.js';
import { toJsonLines } from '../../src/sdk.js';
import { chain, type Transform } from '../../src/transforms/chain.js';
import { formatSchema } from '../../src/types/ddl.js';
import { decode } from '../formats/decode.js';

/** Puts JSON records through steps of a config, or through transforms. */
export async function apply(ddl: string | Schema, records: readonly string[], ...steps: (object | Transform)[]) {
  const schema = typeof ddl === 'string' ? parseSchema(ddl) : ddl;
  const problems = new Problems();
  const valid = typeof steps[0] === 'function' ? [] : validateTransforms(steps, schema, problems);
  problems.throwIfAny();
  const transforms = steps.map((step, index) => (valid[index] as { transform: Transform })?.transform ?? step);
  const stages = chain(transforms, schema);
  const { chunks: decoded } = await decode(schema, records);
  const decoder = stages.after({
    async *decode() {
      yield* decoded;
    },
  });
  const chunks = [];
  for await (const chunk of decoder.decode(undefined as never)) chunks.push(chunk);
  return {
    schema: formatSchema(stages.schema),
    rows: chunks.flatMap(({ rows }) => toJsonLines(rows).toString().split('\n').slice(0, -1)),
    offsets: chunks.flatMap(({ origins }) => origins.flatMap(({ offsets }) => [...offsets])),
    records: chunks.flatMap((chunk) =>
      Array.from({ length: chunk.rows.numRows }, (_, row) => chunk.recordOf(row).index),
    ),
    bad: chunks.flatMap(({ bad }) => bad.map(({ index, column, reason }) => ({ index, column, reason }))),
    filtered: chunks.reduce((sum, { losses }) => sum + losses.filtered, 0),
  };
}
