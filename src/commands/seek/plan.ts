// What a seek would do. Working that out changes nothing.
import { ConfigError, WeirError } from '../../base/errors.js';
import { parseTime } from '../../base/options.js';
import { counted, some } from '../../base/words.js';
import type { Rewinding } from '../../contracts/sink.js';
import { type Partition, type Positions, partitionName } from '../../contracts/source.js';
import type { Move } from '../../engine/seek.js';
import { chooseSinks } from '../../pipeline/choose-sinks.js';
import type { Schema } from '../../types/data-types.js';
import { deletedIn } from '../snapshot/data-loss.js';
import { emptyCheck, findingsFor, type PartCheck } from '../snapshot/part-check.js';
import { type PipelineSnapshot, type SinkSnapshot, withPositions } from '../snapshot/snapshot.js';

export type SeekPoint = 'earliest' | 'latest' | { readonly offset: number } | { readonly time: number };

export interface SeekRequest {
  readonly to: SeekPoint;
  /** Empty for all. */
  readonly sinks: readonly string[];
  readonly partitions: readonly string[];
  readonly forwardOnly: boolean;
}

export interface SinkSeek {
  readonly name: string;
  readonly moves: readonly Move[];
  /** What opening the sink does first. */
  readonly changes: PartCheck['changes'];
  /** Set if a position goes back. */
  readonly repeats?: Extract<Rewinding, { repeats: unknown }>['repeats'];
}

export function parseSeekPoint(text: string): SeekPoint {
  if (text === 'earliest' || text === 'latest') return text;
  if (/^\d{1,15}$/.test(text)) return { offset: Number(text) };
  if (parseTime(text) >= 0) return { time: parseTime(text) };
  throw new ConfigError('--to must be earliest, latest, an offset, or a time such as 2025-01-31T12:00:00Z');
}

/** Throws unless the whole seek can be done. A sink that is not chosen may be down. */
export async function planSeek(snapshot: PipelineSnapshot, request: SeekRequest): Promise<SinkSeek[]> {
  const { diagnostics } = snapshot;
  const sinks = chooseSinks(snapshot.sinks, request.sinks);
  const stopIfFailed = (): void => {
    if (['source', 'checkpoint', ...sinks.map(({ part }) => part)].some((part) => diagnostics.hasFailed(part)))
      diagnostics.throwIfAny();
  };
  for (const { part } of sinks.filter(({ sink }) => !sink.positions))
    diagnostics.add(part, 'this kind of sink does not tell its positions. Choose the others with --sink.');
  stopIfFailed();
  if (snapshot.replaced && snapshot.unit.name === 'file')
    throw new WeirError(`${snapshot.replaced}. A seek cannot mend that.`);

  const wanted = await resolve(snapshot, request.to, choosePartitions(snapshot, request.partitions));
  const moves = sinks.map((sink) => movesOf(sink, wanted, request.forwardOnly));
  if (moves.every(({ length }) => length === 0)) return sinks.map(({ name }) => ({ name, moves: [], changes: [] }));
  const schema = (await snapshot.schemas.current(snapshot.partitions, withPositions(snapshot.sinks)))?.schema;
  if (!schema) throw new WeirError('there is no schema to open the sinks with. Give the pipeline one.');
  const plans = await Promise.all(
    sinks.map((sink, at) => diagnostics.attempt(sink.part, () => planSink(snapshot, sink, moves[at], schema))),
  );
  stopIfFailed();
  return plans.flatMap((plan) => plan ?? []);
}

/** `orders/3` is one partition, `3` is that one of each topic, and `orders` is all of a topic. */
function choosePartitions({ partitions }: PipelineSnapshot, names: readonly string[]): readonly Partition[] {
  const namesOf = ({ id }: Partition): string[] => {
    const [topic, number] = partitionName(id).split('/');
    return [partitionName(id), number, ...(/^\d+$/.test(topic) ? [] : [topic])];
  };
  const [known, wanted] = [new Set(partitions.flatMap(namesOf)), new Set(names)];
  const unknown = names.find((name) => !known.has(name));
  if (unknown !== undefined)
    throw new ConfigError(
      `there is no partition "${unknown}"; there are ${some(partitions.map(({ id }) => partitionName(id)))}`,
    );
  return partitions.filter((partition) => names.length === 0 || namesOf(partition).some((name) => wanted.has(name)));
}

async function resolve(
  snapshot: PipelineSnapshot,
  point: SeekPoint,
  partitions: readonly Partition[],
): Promise<Positions> {
  const { parts, earliest, unit } = snapshot;
  const { source } = parts;
  if (typeof point === 'object' && 'time' in point) {
    if (source.atTime) return source.atTime(point.time, partitions);
    throw new ConfigError('a source of files has no times. Give --to a number of files, as weir status counts them.');
  }
  return new Map(
    partitions.map((partition) => {
      const { id, end } = partition;
      const [first, last] = [earliest.get(id) ?? 0, source.stableEnd?.(partition) ?? end];
      const position = typeof point === 'object' ? unit.toOffsets(point.offset) : point === 'earliest' ? first : end;
      if (position > last && position <= end)
        throw new WeirError(
          `only the first ${counted(unit.fromOffsets(last), 'file')} have been taken by a sink, and the others have no fixed place yet. To skip those, move them out of the folder.`,
        );
      if (position < first || position > end)
        throw new WeirError(
          `${partitionName(id)} goes from ${unit.name} ${unit.fromOffsets(first)} to ${unit.fromOffsets(end)}, so it has no position ${unit.fromOffsets(position)}. Choose another, or other partitions with --partition.`,
        );
      return [id, position];
    }),
  );
}

function movesOf({ positions }: SinkSnapshot, wanted: Positions, forwardOnly: boolean): Move[] {
  return [...wanted].flatMap(([id, to]) => {
    const from = positions.get(id) ?? 0;
    return to === from || (to < from && forwardOnly) ? [] : { id, from, to };
  });
}

async function planSink(
  snapshot: PipelineSnapshot,
  { name, part, sink }: SinkSnapshot,
  moves: readonly Move[],
  schema: Schema,
): Promise<SinkSeek> {
  const check = emptyCheck(part);
  if (moves.length > 0) await sink.rehearse?.(schema, findingsFor(check, snapshot.diagnostics));
  const back = moves.filter(({ from, to }) => to < from);
  if (back.length === 0) return { name, moves, changes: check.changes };

  const again = back.map(({ id, from, to }) => ({ partition: id, from: to, until: from }));
  const missing = again.reduce((sum, range) => sum + deletedIn(snapshot, range), 0);
  const rewinding: Rewinding =
    missing > 0
      ? { refusal: `the source lacks ${counted(missing, snapshot.unit.name)} of those that it would read again` }
      : ((await sink.rewinding?.(schema)) ?? { refusal: 'this kind of sink does not say that it can' });
  if ('repeats' in rewinding) return { name, moves, changes: check.changes, ...rewinding };
  throw new WeirError(`it cannot go back: ${rewinding.refusal}. --sink and --forward-only can leave it out.`);
}
