import { expect, onTestFinished, test } from 'vitest';
import { ytOptions } from '../../../sinks/yt/options.js';
import { YtSink } from '../../../sinks/yt/sink.js';
import { parseYtType } from '../../../sinks/yt/type-v3.js';
import { formatYson } from '../../../sinks/yt/yson.js';
import { registry } from '../../../src/index.js';
import { ChunkBuilder, parseSchema, RetryError, type Schema, type SinkContext } from '../../../src/sdk.js';
import { ids, KINDS, PATH, requestsOf, yt } from './cluster.js';

const [OLD, NEW] = [parseSchema('id BIGINT, v STRING'), parseSchema('id BIGINT, v STRING, w INT')];

function sinkFor(options: object = {}, role: Partial<SinkContext> = { evolve: true }) {
  const context = { pipeline: 'p', directory: '.', log() {}, ...role } as SinkContext;
  const sink = new YtSink(ytOptions.parse({ proxy: yt.url, path: PATH, create: 'ifMissing', ...options }), context);
  onTestFinished(() => sink.close());
  return sink;
}

async function stage(sink: YtSink, schema: Schema, id: number) {
  const [transaction, chunk] = [await sink.begin(new Map([['a', id]])), new ChunkBuilder(schema)];
  chunk.add({ id });
  await transaction.append(chunk.take(), [{ partition: 'a', firstRow: 0, offsets: Float64Array.of(id) }]);
  await transaction.prepare?.();
  return () => transaction.commit(new Map([['a', id + 1]]));
}

test.each(Object.entries(KINDS))('added columns are those that create would make (%s)', async (_, kind) => {
  const options = { ...kind, stringToUtf8: true };
  const added = (required: string) =>
    parseSchema(`id BIGINT, v STRING, s STRING ${required}, n INT, l ARRAY<DATE> ${required}`);
  const hints = { n: 'uint8' };
  await sinkFor({ ...options, hints, path: '//tmp/created' }).open(added(''));
  await sinkFor(options).open(OLD);
  await expect(sinkFor(options).open(parseSchema('id DATE, extra INT'))).rejects.toThrow('cannot take');
  await expect(sinkFor(options).open(parseSchema('id BIGINT, wide DECIMAL(38,0)'))).rejects.toThrow('the limit is 35');
  await sinkFor({ ...options, hints }).open(added('NOT NULL'));
  expect(yt.attribute(PATH, 'schema')).toEqual(yt.attribute('//tmp/created', 'schema'));
  expect([yt.attribute(PATH, 'altered_by_weir'), yt.transactions]).toEqual([undefined, []]);
});

test('what a schema says beside its types is kept', async () => {
  const columns = '{name=id; type=int64}; {name=v; type=string; lock=mine}; {name="$timestamp"; type=uint64}';
  yt.createTable(PATH, `[${columns}]`, '{dynamic=%true}');
  yt.createTable('//tmp/wanted', `[${columns}; {name=w; type=int32}]`, '{dynamic=%true}');
  await sinkFor().open(NEW);
  expect(yt.attribute(PATH, 'schema')).toEqual(yt.attribute('//tmp/wanted', 'schema'));
});

test.each(['{}', '{dynamic=%true}'])(
  'a table with a dropped column is written and widened (%s)',
  async (attributes) => {
    const columns = '{name=id; type=int64}; {name=v; type=string}; {stable_name=old; deleted=%true}';
    yt.createTable(PATH, `[${columns}]`, attributes);
    yt.createTable('//tmp/wanted', `[${columns}; {name=w; type=int32}]`, attributes);
    const sink = sinkFor();
    await sink.open(NEW);
    await (await stage(sink, NEW, 0))();
    expect([yt.attribute(PATH, 'schema'), ids()]).toEqual([yt.attribute('//tmp/wanted', 'schema'), [0]]);
    const pasted = registry.convertSchema(`[${columns}]`, { from: 'yt', to: 'yt' });
    expect(pasted.columns.map(({ name }) => name)).toEqual(['id', 'v']);
  },
);

test("a static table is altered although a frozen worker's batch is open, and that batch is not half kept", async () => {
  const frozen = sinkFor();
  await frozen.open(OLD);
  const commit = await stage(frozen, OLD, 0);
  await sinkFor().open(NEW);
  await expect(commit()).rejects.toThrow(RetryError);
  await (await stage(frozen, OLD, 0))();
  expect(yt.rows(PATH)).toEqual([{ id: 0n, v: null, w: null }]);
});

test('a change that is refused leaves a dynamic table as it was, and one that was unmounted on purpose stays so', async () => {
  const sink = sinkFor(KINDS.queue);
  await sink.open(OLD);
  await (await stage(sink, OLD, 0))();
  const standing = () =>
    ['tablet_state', 'altered_by_weir'].map((name) => (yt.attribute(PATH, name) as Buffer | undefined)?.toString());
  yt.settings.mayMount = false;
  await expect(sinkFor().open(NEW)).rejects.toThrow('mount to create or evolve');
  expect(standing()).toEqual(['mounted', undefined]);
  yt.settings.mayMount = true;
  yt.inject('alter_table', { kind: 'error', code: 316, message: 'the reason' }, { times: 'always' });
  await expect(sinkFor().open(NEW)).rejects.toThrow('the reason');
  expect(standing()).toEqual(['mounted', undefined]);
  yt.unmount(PATH);
  await expect(sinkFor().open(NEW)).rejects.toThrow('is unmounted. Mount it');
  expect(standing()).toEqual(['unmounted', undefined]);
});

test('a proxy that still has the former schema is waited for', async () => {
  await sinkFor(KINDS.sorted).open(OLD);
  const sink = sinkFor();
  await sink.open(NEW);
  yt.inject('insert_rows', { kind: 'error', code: 307, message: 'No column "w" in table schema' });
  await expect((await stage(sink, NEW, 0))()).rejects.toThrow(RetryError);
  await (await stage(sink, NEW, 0))();
  expect(ids()).toEqual([0]);
});

test("a table's own schema opens it, without its computed columns", async () => {
  const sink = sinkFor({}, {});
  expect(await sink.tableSchema()).toBeUndefined();
  const types = [
    ['int64', 'BIGINT NOT NULL'],
    ['optional<utf8>', 'STRING'],
    ['optional<yson>', 'YSON'],
    ['optional<timestamp64>', 'TIMESTAMP64'],
    ['optional<decimal(76,2)>', 'DECIMAL(38,2)'],
    [
      'optional<list<struct<x: decimal(40,0), y: optional<uuid>>>>',
      'ARRAY<STRUCT<x: DECIMAL(38,0) NOT NULL, y: UUID>>',
    ],
    ['optional<dict<utf8, variant<bool, json>>>', 'MAP<STRING, STRUCT<_v_1: BOOLEAN, _v_2: VARIANT>>'],
    ['optional<tagged<tuple<date>, "t">>', 'STRUCT<_1: DATE NOT NULL>'],
  ];
  const computed = '{name=hash; type=uint64; sort_order=ascending; expression="farm_hash(c0)"}';
  const columns = types.map(([type], at) =>
    formatYson({ name: `c${at}`, type_v3: parseYtType(type), sort_order: at ? undefined : 'ascending' }),
  );
  yt.createTable(PATH, `[${computed}; ${columns.join('; ')}]`, '{dynamic=%true}');
  const schema = parseSchema(types.map(([, type], at) => `c${at} ${type}`).join(', '));
  expect(await sink.tableSchema()).toEqual(schema);
  await sink.open(schema);
});

test('an idle worker takes no epoch, and a sorted static table is refused in a group', async () => {
  const idle = sinkFor(KINDS.queue, { isInGroup: true });
  await idle.open(OLD);
  await idle.recover(['a', 'b']);
  expect(requestsOf('create_queue_producer_session')).toEqual([]);
  const sorted = sinkFor({ path: '//tmp/s', kind: 'static', sortColumns: ['id'] }, { isInGroup: true });
  await expect(sorted.open(OLD)).rejects.toThrow('takes one writer at a time');
});
