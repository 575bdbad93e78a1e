import { counted, whole } from '../base/words.js';
import { partitionName, type Unit } from '../contracts/source.js';
import { printText } from './print.js';
import { reportDataLoss } from './snapshot/data-loss.js';
import type { Problem } from './snapshot/diagnostics.js';
import { type PipelineSnapshot, type SinkSnapshot, withSnapshot } from './snapshot/snapshot.js';
import { heaviest, indented, table } from './text-table.js';

export interface StatusOptions {
  readonly timeout: string;
  readonly json?: boolean;
  readonly all?: boolean;
}

/** Null stands for what could not be learnt. A source of files is counted in files. */
interface PartitionLag {
  readonly partition: string;
  readonly position: number | null;
  readonly end: number | null;
  readonly lag: number | null;
  readonly lastCommit: string | null;
}

interface SinkLag {
  readonly name: string;
  /** `unknown`: it cannot tell its positions without being opened. */
  readonly state: 'up' | 'down' | 'unknown';
  readonly lag: number | null;
  readonly lastCommit: string | null;
  readonly partitions: readonly PartitionLag[];
}

interface PipelineStatus {
  readonly pipeline: string;
  readonly unit: Unit['name'];
  readonly sinks: readonly SinkLag[];
  readonly warnings: readonly string[];
  readonly problems: readonly Problem[];
}

export function status(file: string, { json, timeout, all = false }: StatusOptions): Promise<void> {
  return withSnapshot(file, { timeout, once: true }, async (snapshot) => {
    const { parts, unit, diagnostics } = snapshot;
    const sinks = await Promise.all(snapshot.sinks.map((sink) => sinkLag(snapshot, sink)));
    reportDataLoss(snapshot);
    const { warnings, problems } = diagnostics;
    const result = { pipeline: parts.name, unit: unit.name, sinks, warnings, problems };
    printText(json ? JSON.stringify(result) : statusText(result, all).join('\n'));
    diagnostics.throwIfAny();
  });
}

async function sinkLag(
  snapshot: PipelineSnapshot,
  { name, part, sink, committed, positions }: SinkSnapshot,
): Promise<SinkLag> {
  const { diagnostics, unit } = snapshot;
  if (!committed)
    return { name, state: sink.positions ? 'down' : 'unknown', lag: null, lastCommit: null, partitions: [] };
  const times = await diagnostics.attempt(part, () => sink.commitTimes?.());
  const listed: readonly { id: string; end?: number }[] =
    snapshot.partitions.length > 0 ? snapshot.partitions : [...committed.keys()].sort().map((id) => ({ id }));
  const partitions = listed.map(({ id, end }): PartitionLag => {
    const position = positions.get(id);
    return {
      partition: partitionName(id),
      position: position === undefined ? null : unit.fromOffsets(position),
      end: end === undefined ? null : unit.fromOffsets(end),
      lag: position === undefined || end === undefined ? null : unit.fromOffsets(Math.max(0, end - position)),
      lastCommit: times?.get(id)?.toISOString() ?? null,
    };
  });
  const isKnown = !diagnostics.hasFailed('source') && partitions.every(({ lag }) => lag !== null);
  const commits = partitions.flatMap(({ lastCommit }) => lastCommit ?? []);
  return {
    name,
    state: 'up',
    lag: isKnown ? partitions.reduce((sum, { lag }) => sum + (lag ?? 0), 0) : null,
    lastCommit: commits.sort().at(-1) ?? null,
    partitions,
  };
}

export function statusText({ pipeline, unit, sinks, warnings }: PipelineStatus, all: boolean): string[] {
  const blocks = sinks.flatMap((sink) => ['', ...sinkText(sink, unit, all)]);
  return [`pipeline ${pipeline}`, ...blocks, ...warnings.flatMap((warning) => ['', `warning: ${warning}`])];
}

function sinkText({ name, state, lag, lastCommit, partitions }: SinkLag, unit: Unit['name'], all: boolean): string[] {
  if (state === 'down') return [`sink ${name}: DOWN`];
  if (state === 'unknown') return [`sink ${name}: this kind of sink does not tell its positions`];
  const standing = lag === null ? 'lag unknown' : lag === 0 ? 'up to date' : `${counted(lag, unit)} behind`;
  const title = `sink ${name}: ${standing}${lastCommit ? `, last commit ${ago(lastCommit)}` : ''}`;
  if (partitions.length === 0) return [title];
  const { shown, rest } = heaviest(partitions, (partition) => partition.lag ?? 0, all);
  const header = unit === 'file' ? ['partition', 'taken', 'files', 'waiting'] : ['partition', 'position', 'end', 'lag'];
  const rows = shown.map((row) => [
    row.partition,
    // An offset may be pasted into a seek, so it has no commas.
    `${row.position ?? '?'}`,
    `${row.end ?? '?'}`,
    row.lag === null ? '?' : whole(row.lag),
    row.lastCommit?.replace(/\.\d+/, '') ?? '-',
  ]);
  return [title, ...indented([...table([[...header, 'last commit'], ...rows]), ...rest])];
}

function ago(time: string): string {
  const seconds = Math.max(0, Date.now() - Date.parse(time)) / 1000;
  const units = { d: 86_400, h: 3600, m: 60 };
  const [unit, size] = Object.entries(units).find(([, length]) => seconds >= 2 * length) ?? ['s', 1];
  return `${Math.floor(seconds / size)}${unit} ago`;
}
