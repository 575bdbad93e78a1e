// Each story leaves a pipeline's stores in a state that is hard to go on from, and says what going on must lead to.
// `resume` is run on the samples of every earlier version, so it may be made stricter but never looser.
import { expect, vi } from 'vitest';
import { type SinkConfig, WeirError, write } from '../../src/index.js';
import { FileDocument } from '../../src/sdk.js';
import { range } from '../support/fixtures.js';
import type { Format } from './formats.js';
import { CONTAINER } from './systems/azure.js';
import { LONG_AGO } from './systems/system.js';
import type { Config, World } from './world.js';

export interface Story {
  readonly formats: readonly Format[];
  readonly config: Config;
  tell(world: World): Promise<void>;
  resume(world: World): Promise<void>;
}

type Sink = Config['sinks'][number];

const files = (format: string) => ({ name: format, type: 'files', path: `out/${format}`, format });
const singlestore = { name: 'sql', type: 'singlestore', url: '${SQL}', table: 'orders', create: 'ifMissing' };
const kusto = (name: string, options: object) => {
  return { name, type: 'kusto', cluster: '${KUSTO}', database: 'weir', table: name, create: 'ifMissing', ...options };
};
const yt = (name: string, options: object = {}) => {
  return { name, type: 'yt', proxy: '${YT}', path: `//tmp/${name}`, create: 'ifMissing', ...options };
};
const WIDER = 'n BIGINT, note STRING, amount INT';
const SORTED = { kind: 'sorted', sortColumns: ['id'] };

const topicOf = (name: string): string => `released-${name}`;
const fromKafka = (name: string) => ({ type: 'kafka', brokers: ['${KAFKA}'], topics: [topicOf(name)] });
const idRows = (...ids: number[]) => ids.map((id) => ({ id }));
const produceId = (world: World, name: string, id: number) =>
  world.systems.kafka.produce(topicOf(name), [{ partition: 0, value: `{"id":${id}}` }]);

/** Stops a run just before or after it writes a document on disk that matches, as `PATH TEXT`. */
async function crashing(when: 'before' | 'after', pattern: RegExp, run: () => Promise<void>): Promise<void> {
  // oxlint-disable-next-line typescript/unbound-method
  const { replace } = FileDocument.prototype;
  const spy = vi.spyOn(FileDocument.prototype, 'replace').mockImplementation(async function (
    this: FileDocument,
    version,
    text,
  ) {
    if (!pattern.test(`${this.location} ${text}`)) return replace.call(this, version, text);
    if (when === 'after') await replace.call(this, version, text);
    throw new WeirError('crash');
  });
  await expect(run().finally(() => spy.mockRestore())).rejects.toThrow('crash');
}

type Interruption = (run: () => Promise<void>, world: World) => Promise<void>;

const beforePublishing: Interruption = (run) => crashing('after', /"unpublished":\[\{/, run);
const beforeRecording: Interruption = (run) => crashing('before', /"commits":/, run);
const beforeMoving: Interruption = async (run, { systems }) => {
  const refusal = { kind: 'answer', status: 400, message: 'crash', permanent: true } as const;
  systems.kusto.server.faults.request(/^\.move(?!.*1970)/, refusal);
  await expect(run()).rejects.toThrow('crash');
};
const beforeCommand =
  (command: string): Interruption =>
  async (run, { systems }) => {
    // Nothing gets through from then on, so the run cannot tidy up.
    let isDead = false;
    const fault = systems.yt.server.inject(
      (request) => (isDead ||= request.command === command),
      { kind: 'error', code: 901, message: 'crash' },
      { times: 'always' },
    );
    await expect(run()).rejects.toThrow('crash');
    fault.release();
    systems.yt.server.expireTransactions();
  };
const never: Interruption = (run) => run();

interface Orders {
  readonly formats: readonly Format[];
  readonly checkpoint?: object;
  readonly source?: object;
  /** Each sink, and how its last batch ends. */
  readonly sinks: readonly (readonly [Sink, Interruption])[];
  /** A sink that first meets the new column in its last batch. */
  readonly late?: string;
  /** Leaves the last batch as the only one to read, so that it comes again with the same ranges. */
  readonly endsThere?: boolean;
}

/**
 * A pipeline that starts at the end of a topic, gains a column, and is interrupted. Only the checkpoint knows its
 * schema, and a row that was read again would have an amount.
 */
function orders(name: string, { formats, checkpoint, source, sinks, late, endsThere }: Orders): Story {
  const amountOf = (id: number) => (id > 2 ? id * 10 : null);
  return {
    formats: ['checkpoint', ...formats],
    config: {
      name,
      source: { ...fromKafka(name), startingOffsets: 'latest', ...source },
      evolve: true,
      transforms: [{ rename: { n: 'id' } }],
      checkpoint,
      sinks: sinks.map(([sink]) => sink),
    },
    async tell(world) {
      const produce = (partition: number, ...ids: number[]) =>
        world.systems.kafka.produce(
          topicOf(name),
          ids.map((n) => ({ partition, value: JSON.stringify({ n, note: `n${n}`, amount: n * 10, extra: true }) })),
        );
      await world.systems.kafka.createTopic(topicOf(name));
      await produce(0, -1);
      await produce(1, -2);
      await world.run({ schema: 'n BIGINT, note STRING' });
      await produce(0, 1, 2);
      await world.run();
      await produce(0, 3, 4);
      await world.run({ schema: WIDER, sinks: world.config.sinks.filter(({ name }) => name !== late) });
      await produce(0, 5, 6);
      for (const [sink, interrupt] of sinks) await interrupt(() => world.run({ sinks: [sink] }), world);
      if (endsThere) return;
      await produce(0, 7);
      await produce(1, 8);
    },
    async resume(world) {
      await world.run();
      await world.expectRows(range(1, endsThere ? 7 : 9).map((id) => ({ id, note: `n${id}`, amount: amountOf(id) })));
    },
  };
}

/** Letters from ids that were too large for the first schema: 200 has been replayed, and the last one outran its sink. */
function letters(name: string, formats: readonly Format[], stores: readonly object[], interrupt: Interruption): Story {
  const narrow = { schema: 'id TINYINT' };
  const open = [201, 202, 203, 204];
  const message = (id: number) => ({
    partition: 0,
    key: `clé ${id}`,
    value: JSON.stringify({ id, note: id === 202 ? 'large '.repeat(500) : undefined }),
    headers: { trace: `t${id}` },
  });
  const base64 = (text: string) => Buffer.from(text).toString('base64');
  return {
    formats: ['checkpoint', 'commit log', 'replay ledger', ...formats],
    config: { name, source: fromKafka(name), schema: 'id BIGINT', deadLetters: stores[0], sinks: [files('jsonl')] },
    async tell(world) {
      const { kafka } = world.systems;
      const produce = (...ids: number[]) => kafka.produce(topicOf(name), ids.map(message));
      await kafka.createTopic(topicOf(name));
      if (formats.includes('letter in a topic'))
        await kafka.createTopic(topicOf('dead'), { 'max.message.bytes': '3000' });
      await produce(1, 200);
      await world.run(narrow);
      await world.command('dead-letters', ['--replay']);
      for (const [index, id] of open.slice(0, -1).entries()) {
        await produce(id);
        await world.run({ ...narrow, deadLetters: stores[index % stores.length] });
      }
      await produce(204, 2);
      await interrupt(() => world.run(narrow), world);
      await produce(3);
    },
    async resume(world) {
      await world.run();
      await world.expectRows(idRows(1, 2, 3, 200));
      const listed = (await world.command('dead-letters', ['--each', '--json'])).trim().split('\n');
      expect(listed.map((line) => JSON.parse(line)).sort((a, b) => a.offset - b.offset)).toMatchObject(
        open.map((id) => ({
          pipeline: name,
          sink: 'jsonl',
          topic: topicOf(name),
          partition: 0,
          offset: id - 199,
          timestamp: LONG_AGO.toISOString(),
          column: 'id',
          reason: expect.stringContaining('TINYINT'),
          key: base64(message(id).key),
          value: base64(message(id).value),
          headers: [{ key: 'trace', value: base64(`t${id}`) }],
        })),
      );
      await world.command('dead-letters', ['--replay']);
      await world.expectRows(idRows(1, 2, 3, 200, ...open));
    },
  };
}

/** Enough files to fill a segment of the log. One more was numbered and not committed, and one is new. */
const folderOfFiles: Story = {
  formats: ['checkpoint', 'commit log', 'log of files'],
  config: {
    name: 'folder',
    source: { type: 'files', path: 'in', format: 'json', settleTime: 0 },
    schema: 'id BIGINT',
    sinks: [files('jsonl')],
  },
  async tell(world) {
    const drop = (id: number) => world.systems.disk.write(`in/${id}.json`, `{"id":${id}}\n`);
    for (const id of range(3, 131)) drop(id);
    await world.run();
    drop(2);
    await world.run();
    drop(1);
    await beforeRecording(() => world.run(), world);
    drop(0);
  },
  async resume(world) {
    await world.run();
    await world.expectRows(idRows(...range(0, 131)));
  },
};

/** Nothing has been committed yet, so only the checkpoint knows where `latest` was. */
const start: Story = {
  formats: ['checkpoint'],
  config: {
    name: 'start',
    source: { ...fromKafka('start'), startingOffsets: 'latest' },
    schema: 'id BIGINT',
    sinks: [files('jsonl')],
  },
  async tell(world) {
    await world.systems.kafka.createTopic(topicOf('start'));
    await produceId(world, 'start', 1);
    await world.run();
    await produceId(world, 'start', 2);
  },
  async resume(world) {
    await world.run();
    await world.expectRows(idRows(2));
  },
};

/** A backfill without an end goes no further than the topic did when it first ran. */
const backfill: Story = {
  formats: ['checkpoint', 'commit log', 'backfill ends'],
  config: { name: 'backfill', source: fromKafka('backfill'), schema: 'id BIGINT', sinks: [files('jsonl')] },
  async tell(world) {
    await world.systems.kafka.createTopic(topicOf('backfill'));
    await produceId(world, 'backfill', 1);
    await world.command('run', ['--once', '--from', '2025-01-01']);
    await produceId(world, 'backfill', 2);
  },
  async resume(world) {
    await world.command('run', ['--once', '--from', '2025-01-01']);
    await world.expectRows(idRows(1));
  },
};

async function writeToEach(world: World, id: number): Promise<boolean[]> {
  const options = { key: `key ${id}`, directory: world.systems.disk.folder, log() {} };
  const repeats: boolean[] = [];
  for (const sink of world.config.sinks)
    repeats.push((await write(idRows(id), world.filled(sink) as SinkConfig, options)).wasRepeat);
  return repeats;
}

/** The keys of one-off writes. The pipeline serves only to read the tables. */
const writes: Story = {
  formats: ['commit log', 'progress rows', 'progress attribute'],
  config: {
    name: 'writes',
    source: { type: 'files', path: 'unused.json' },
    schema: 'id BIGINT',
    sinks: [files('jsonl'), singlestore, kusto('inline', { ingest: 'inline' }), yt('static')],
  },
  async tell(world) {
    await writeToEach(world, 1);
  },
  async resume(world) {
    expect(await writeToEach(world, 1)).toEqual([true, true, true, true]);
    expect(await writeToEach(world, 2)).toEqual([false, false, false, false]);
    await world.expectRows(idRows(1, 2));
  },
};

/** The mark must still tell that a checkpoint is not the table's own. */
function guardedByMark(story: Story): Story {
  return {
    ...story,
    async resume(world) {
      const sinks = world.config.sinks.filter(({ type }) => type === 'kusto');
      const lost = { checkpoint: { type: 'file', path: 'another' }, schema: WIDER };
      for (const sink of sinks) await expect(world.run({ ...lost, sinks: [sink] })).rejects.toThrow('weir_log_');
      await story.resume(world);
    },
  };
}

export const STORIES: Record<string, Story> = {
  files: orders('files', {
    formats: ['commit log', 'place id'],
    source: { group: 'released' },
    sinks: ['parquet', 'arrow', 'jsonl'].map((format) => [files(format), beforePublishing]),
  }),
  start,
  folder: folderOfFiles,
  backfill,
  yt: orders('yt', {
    formats: ['progress attribute', 'altering attribute'],
    late: 'altering',
    sinks: [
      [yt('static'), beforeCommand('commit_transaction')],
      [yt('queue', { kind: 'queue' }), beforeCommand('commit_transaction')],
      [yt('sorted', SORTED), beforeCommand('commit_transaction')],
      [yt('altering', SORTED), beforeCommand('alter_table')],
    ],
  }),
  'letters-in-files': letters(
    'letters-in-files',
    ['letter in a file'],
    ['jsonl', 'parquet', 'arrow'].map((format) => ({ type: 'files', path: 'dead', format })),
    (run) => crashing('before', /out\/jsonl.*"commits":/, run),
  ),
  'letters-in-kafka': letters(
    'letters-in-kafka',
    ['letter in a topic', 'letter tallies'],
    [{ type: 'kafka', topic: topicOf('dead') }],
    (run) => crashing('after', /"unsent":\[\{/, run),
  ),
  sql: orders('sql', {
    formats: ['checkpoint table', 'progress rows', 'commit log'],
    checkpoint: { type: 'sql', url: '${SQL}' },
    sinks: [
      [singlestore, never],
      [kusto('inline', { ingest: 'inline' }), beforeMoving],
    ],
  }),
  'azure-blob': orders('azure-blob', {
    formats: ['commit log'],
    checkpoint: { type: 'azure-blob', connectionString: '${BLOBS}', container: CONTAINER },
    sinks: [[kusto('transactional', {}), beforeMoving]],
  }),
  kusto: guardedByMark(
    orders('kusto', {
      formats: ['commit log', 'kusto mark'],
      endsThere: true,
      sinks: [
        [kusto('transactional', { ingest: 'inline' }), beforeMoving],
        [kusto('queued', { mode: 'queued' }), (run) => crashing('before', /kusto.*"released-kusto\/0@[^"]*":7/, run)],
        [kusto('streaming', { mode: 'streaming' }), never],
      ],
    }),
  ),
  writes,
};
