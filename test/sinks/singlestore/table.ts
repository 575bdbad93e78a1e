import { DEAD_LETTERS, kafka, SQL_URL, sql, TestPipeline } from '../../support/fixtures.js';
import { uniqueName } from '../../support/kafka.js';

/** A topic, a table (made from `columns`, or else by the sink) and a pipeline between them, with dead letters. */
export async function tableTest(schema: string, columns?: string, options: object = {}) {
  const [topic, table] = [await kafka.createTopic(), uniqueName('table')];
  if (columns) await sql(`CREATE TABLE ${table} ${columns.startsWith('(') ? columns : `(${columns})`}`);
  const sink = {
    type: 'singlestore',
    url: SQL_URL,
    table,
    create: columns ? 'never' : 'ifMissing',
    ...options,
  } as const;
  const run = new TestPipeline(topic, { schema, sinks: [sink], deadLetters: DEAD_LETTERS });
  return {
    topic,
    table,
    sink,
    run,
    send: async (...records: (string | object)[]) => {
      await kafka.produce(
        topic,
        records.map((record) => (typeof record === 'string' ? record : JSON.stringify(record))),
      );
      return run.run();
    },
    select: (what = '*') => sql(`SELECT ${what} FROM ${table} ORDER BY 1`),
  };
}
