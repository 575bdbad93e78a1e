import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { idRecords, kafka, pyarrow, range, SQL_URL, sql, TestPipeline } from '../support/fixtures.js';
import { uniqueName, until } from '../support/kafka.js';
import { isLong } from '../support/long.js';
import { quickWeir } from '../support/quick-weir.js';
import { freePort } from '../support/stack/daemon.js';
import { saveConfig, Weir, weir } from '../support/worker.js';

const STACK_TRACE = /\n\s*(weir: )?\s+at /;

test.each(['America/St_Johns', ...(isLong ? ['UTC', 'Pacific/Kiritimati'] : [])])(
  'every value comes back unchanged under TZ=%s',
  async (TZ) => {
    const [topic, table] = [await kafka.createTopic(), uniqueName('exact')];
    const text = '😀\0\t\\ \\N';
    const bytes = Buffer.from(range(0, 256));
    const decimal = '-1234567890123456789012345678.0123456789';
    const lines = [
      `{"id":-9223372036854775808,"d":${decimal},"t":"9999-12-31T23:59:59.999999Z","day":"9999-12-31","s":${JSON.stringify(text)},"b":"${bytes.toString('base64')}"}`,
      '{"id":9007199254740993,"d":null,"t":"2025-03-09T02:30:00.000001Z","day":"1969-12-31","s":"\\\\N","b":""}',
      '{"id":9223372036854775807,"d":null,"t":null,"day":null,"s":null,"b":null}',
    ];
    await kafka.produce(
      topic,
      lines.map((line) => line.replace('T02:30:00.000001Z', ' 02:30:00.000001')),
    );
    const run = new TestPipeline(topic, {
      schema: 'id BIGINT, d DECIMAL(38,10), t TIMESTAMP, day DATE, s STRING, b BINARY',
      sinks: [
        { type: 'singlestore', url: SQL_URL.replace(':weir@', ':${SQL_PASSWORD}@'), table, create: 'ifMissing' },
        { type: 'files', path: 'lake' },
        { type: 'console' },
      ],
    });
    const [config, env] = [saveConfig(run), { TZ, SQL_PASSWORD: 'weir' }];
    const all = { code: 0, stdout: `${lines.join('\n')}\n` };
    expect(await weir(['run', config], env)).toMatchObject(all);
    expect(await weir(['read', config], env)).toMatchObject(all);
    expect(await weir(['read', config, '--sink', 'files'], env)).toMatchObject(all);
    expect(await sql(`SELECT id, d, t, day, s, LOWER(HEX(b)) FROM ${table} ORDER BY id LIMIT 2`)).toEqual([
      ['-9223372036854775808', decimal, '9999-12-31 23:59:59.999999', '9999-12-31', text, bytes.toString('hex')],
      ['9007199254740993', 'NULL', '2025-03-09 02:30:00.000001', '1969-12-31', '\\N', ''],
    ]);
    expect((await pyarrow(run.path('lake'))).rows).toEqual([
      {
        id: '-9223372036854775808',
        d: decimal,
        t: '9999-12-31T23:59:59.999999+00:00',
        day: '9999-12-31',
        s: text,
        b: bytes.toString('hex'),
      },
      { id: '9007199254740993', d: null, t: '2025-03-09T02:30:00.000001+00:00', day: '1969-12-31', s: '\\N', b: '' },
      { id: '9223372036854775807', d: null, t: null, day: null, s: null, b: null },
    ]);
  },
);

test('a bad record without deadLetters exits 1, says where it is, and commits nothing of its batch', async () => {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, ['{"id":1}', '{"id":"\\u001b[2J\u009b"}', '{"id":3}']);
  const run = new TestPipeline(topic);
  const { code, stderr } = await weir(['run', saveConfig(run)]);
  expect(stderr).toContain(
    `(topic ${topic}, partition 0, offset 1, column id): expected BIGINT, found "\\u001b[2J\\u009b"`,
  );
  expect(stderr).not.toMatch(STACK_TRACE);
  expect([code, run.rows]).toEqual([1, []]);
});

test.each(['SIGTERM', 'SIGINT'] as const)(
  '%s drains the worker, which exits 0 and has logged JSON lines',
  async (signal) => {
    const topic = await kafka.createTopic();
    await kafka.produce(topic, idRecords(0, 5000));
    const run = new TestPipeline(topic, { trigger: { type: 'interval', every: 0, maxRecords: 10 } });
    const worker = new Weir(['run', saveConfig(run)]);
    await until('it has committed', () => worker.batches.length > 0);
    worker.process.kill(signal);
    expect(await worker.exited).toBe(0);
    expect(run.ids).toEqual(
      range(
        0,
        worker.batches.reduce((sum, { records }) => sum + records, 0),
      ),
    );
    expect(
      worker.stderr
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line))
        .at(-1),
    ).toMatchObject({ level: 'info', message: 'stopped' });
  },
);

test('bad usage and bad configs exit 2, and help exits 0', async () => {
  const run = new TestPipeline('unused');
  const config = saveConfig(run, { sinks: [{ type: 'console' }] });
  writeFileSync(run.path('bad.yaml'), 'nmae: x\n');
  const usages = [
    [],
    ['rnu'],
    ['run'],
    ['run', config, '--onec'],
    ['run', run.path('bad.yaml')],
    ['read', config],
    ['read', config, '--sink', 'x'],
  ];
  for (const { code, stdout, stderr } of await Promise.all(usages.map((args) => quickWeir(args)))) {
    expect([code, stdout]).toEqual([2, '']);
    expect(stderr).not.toMatch(STACK_TRACE);
  }
  expect(await quickWeir(['run', '--help'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('weir run pipeline.yaml --once'),
  });
});

test('a once run gives up on a wrong port with one message', async () => {
  const port = await freePort();
  const topic = await kafka.createTopic();
  const wrongSql = {
    sinks: [{ type: 'singlestore', url: `mysql://root:hunter2@127.0.0.1:${port}/weir`, table: 't' }],
  } as const;
  const configs = [{ source: { brokers: [`127.0.0.1:${port}`] } }, wrongSql].map((overrides) =>
    saveConfig(new TestPipeline(topic), overrides),
  );
  for (const { code, stderr } of await Promise.all(configs.map((config) => quickWeir(['run', config])))) {
    expect(code).toBe(1);
    expect(stderr.match(/^weir: .*/gm)).toEqual([
      expect.stringMatching(`cannot reach .* at 127.0.0.1:${port} .*ECONNREFUSED`),
    ]);
    expect(stderr).not.toContain('hunter2');
  }
});

test('read ends quietly when its reader goes away', async () => {
  const topic = await kafka.createTopic();
  await kafka.kcat(
    topic,
    range(0, 100_000).map((id) => `{"id":${id}}\n`),
  );
  const reader = new Weir(['read', saveConfig(await new TestPipeline(topic).run())]);
  reader.process.stdout.once('data', () => reader.process.stdout.destroy());
  expect([await reader.exited, reader.stderr]).toEqual([0, '']);
});
