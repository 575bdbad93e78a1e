// Where a pipeline stands, found without changing anything. `check`, `status` and `seek` all begin with it.
import { ConfigError, RetryError } from '../../base/errors.js';
import { duration } from '../../base/options.js';
import { withDeadline } from '../../base/time-limits.js';
import type { ReadOnlySink } from '../../contracts/sink.js';
import type { Partition, Positions, Unit } from '../../contracts/source.js';
import { Checkpoint } from '../../engine/checkpoint.js';
import { SchemaKeeper } from '../../engine/schema/keeper.js';
import { loadConfig } from '../../pipeline/load.js';
import { PipelineView, type ReadOnlyAssembly } from '../../pipeline/view.js';
import type { ReadGuard } from '../../storage/draft-store.js';
import type { Schema } from '../../types/data-types.js';
import { Diagnostics } from './diagnostics.js';

export interface SnapshotOptions {
  /** How long each system has for its first answer. */
  readonly timeout: string;
  readonly once?: boolean;
}

export interface SinkSnapshot {
  readonly name: string;
  /** Its name among the diagnostics. */
  readonly part: string;
  readonly sink: ReadOnlySink;
  /** Undefined if the sink is down, or cannot tell its positions. */
  readonly committed: Positions | undefined;
  /** Where its next batch would begin, in the partitions for which that is known. */
  readonly positions: Positions;
}

export interface PipelineSnapshot {
  readonly view: PipelineView;
  readonly parts: ReadOnlyAssembly;
  readonly diagnostics: Diagnostics;
  readonly unit: Unit;
  /** In the order of their names. Empty if the source has failed. */
  readonly partitions: readonly Partition[];
  readonly earliest: Positions;
  readonly sinks: readonly SinkSnapshot[];
  readonly storedSchema: Schema | undefined;
  /** Chooses the schema as a run would. */
  readonly schemas: SchemaKeeper;
  /** Set if the stored positions are for partitions that have since been replaced. */
  readonly replaced: string | undefined;
  readonly inTime: InTime;
}

type InTime = <T>(work: Promise<T>) => Promise<T>;

const byName = new Intl.Collator('en', { numeric: true }).compare;

/** The parts stay open until the work is done. */
export function withSnapshot<T>(
  file: string,
  { timeout, once }: SnapshotOptions,
  work: (snapshot: PipelineSnapshot) => Promise<T>,
): Promise<T> {
  const inTime = timeLimit(timeout);
  const diagnostics = new Diagnostics();
  const loaded = loadConfig(file, { once, log: diagnostics.log });
  return PipelineView.use(loaded, async (view) => work(await takeSnapshot(view, diagnostics, inTime)));
}

/** The sinks that have told their positions. */
export function withPositions(sinks: readonly SinkSnapshot[]): (SinkSnapshot & { committed: Positions })[] {
  return sinks.flatMap(({ committed, ...rest }) => (committed ? { ...rest, committed } : []));
}

async function takeSnapshot(view: PipelineView, diagnostics: Diagnostics, inTime: InTime): Promise<PipelineSnapshot> {
  const parts = await view.assemble(failingOnce(inTime));
  const { source } = parts;
  let replaced: string | undefined;
  const checkpoint = new Checkpoint(parts, (problem) => (replaced = problem));
  const list = () =>
    diagnostics.attempt('source', async () => {
      const listed = await (source.listsSlowly ? source.list() : inTime(source.list()));
      const earliest = await source.resolve('earliest', listed);
      return { partitions: listed.toSorted((a, b) => byName(a.id, b.id)), earliest };
    });
  const ask = async ({ name, sink }: ReadOnlyAssembly['sinks'][number]): Promise<SinkSnapshot> => {
    const part = `sink ${name}`;
    const committed = await diagnostics.attempt(part, () => sink.positions && inTime(sink.positions()));
    return { name, part, sink, committed, positions: committed ?? new Map() };
  };

  const [stored, first, ...asked] = await Promise.all([
    diagnostics.attempt('checkpoint', () => checkpoint.readSchema()),
    list(),
    ...parts.sinks.map(ask),
  ]);
  // A running worker may have committed records that came after the listing.
  const isStale = first?.partitions.some(({ id, end }) =>
    asked.some(({ positions }) => (positions.get(id) ?? 0) > end),
  );
  const { partitions = [], earliest = new Map<string, number>() } = (isStale && (await list())) || first || {};

  const known = withPositions(asked);
  const canStart = known.length > 0 && !diagnostics.hasFailed('checkpoint') && !diagnostics.hasFailed('source');
  const starts = canStart
    ? await diagnostics.attempt('source', () => checkpoint.storeStarts(partitions, known))
    : undefined;
  const sinks = asked.map((sink) =>
    starts && sink.committed
      ? { ...sink, positions: new Map([...starts.startsOf(sink.name), ...sink.committed]) }
      : sink,
  );
  const schemas = new SchemaKeeper(parts, checkpoint, diagnostics.log);
  const found = { partitions, earliest, sinks, storedSchema: stored?.schema, replaced };
  return { view, parts, diagnostics, unit: source.unit, schemas, inTime, ...found };
}

/** After one failure, every read throws that same error. The diagnostics then report it for one part only. */
function failingOnce(inTime: InTime): ReadGuard {
  let failure: unknown;
  return async (read) => {
    if (failure) throw failure;
    try {
      return await inTime(read());
    } catch (error) {
      throw (failure ??= error);
    }
  };
}

function timeLimit(given: string): InTime {
  const { data: timeout } = duration.safeParse(given);
  if (!timeout) throw new ConfigError('--timeout must be a time such as 8s or 2m');
  const late = (): Error => new RetryError(`no answer within ${given}. Check its address, or raise --timeout`);
  return (work) => withDeadline(work, timeout, late);
}
