import { counted, whole } from '../base/words.js';
import { partitionName } from '../contracts/source.js';
import type { Lane } from '../engine/sink-task.js';
import type { Problem } from './snapshot/diagnostics.js';
import { partOf, type Survey } from './snapshot/snapshot.js';
import { heaviest, indented, table } from './text-table.js';

/** Null stands for what could not be learnt. A source of files is counted in files. */
interface PartitionStatus {
  readonly partition: string;
  readonly position: number | null;
  readonly end: number | null;
  readonly lag: number | null;
  readonly lastCommit: string | null;
}

interface SinkStatus {
  readonly name: string;
  /** `unknown`: it cannot tell its positions without being opened. */
  readonly state: 'up' | 'down' | 'unknown';
  readonly lag: number | null;
  readonly lastCommit: string | null;
  readonly partitions: readonly PartitionStatus[];
}

export interface Status {
  readonly pipeline: string;
  readonly unit: Survey['unit'];
  readonly sinks: readonly SinkStatus[];
  readonly warnings: readonly string[];
  readonly problems: readonly Problem[];
}

export async function statusOf(survey: Survey): Promise<Status> {
  const { parts, unit, lanes, report } = survey;
  const sinks = await Promise.all(lanes.map((lane) => sinkStatus(survey, lane)));
  survey.reportLosses();
  return { pipeline: parts.name, unit, sinks, warnings: report.warnings, problems: report.problems };
}

async function sinkStatus(survey: Survey, lane: Lane): Promise<SinkStatus> {
  const { report, stride } = survey;
  const { name, sink } = lane;
  if (!survey.placedLanes.includes(lane))
    return { name, state: sink.positions ? 'down' : 'unknown', lag: null, lastCommit: null, partitions: [] };
  const times = await report.attempt(partOf(lane), () => sink.commitTimes?.());
  const listed: readonly { id: string; end?: number }[] =
    survey.partitions.length > 0 ? survey.partitions : [...lane.committed.keys()].sort().map((id) => ({ id }));
  const partitions = listed.map(({ id, end }): PartitionStatus => {
    const position = survey.positionOf(lane, id);
    return {
      partition: partitionName(id),
      position: position === undefined ? null : position / stride,
      end: end === undefined ? null : end / stride,
      lag: position === undefined || end === undefined ? null : Math.max(0, end - position) / stride,
      lastCommit: times?.get(id)?.toISOString() ?? null,
    };
  });
  const isKnown = !report.hasFailed('source') && partitions.every(({ lag }) => lag !== null);
  const commits = partitions.flatMap(({ lastCommit }) => lastCommit ?? []);
  return {
    name,
    state: 'up',
    lag: isKnown ? partitions.reduce((sum, { lag }) => sum + (lag ?? 0), 0) : null,
    lastCommit: commits.sort().at(-1) ?? null,
    partitions,
  };
}

export function statusText({ pipeline, unit, sinks, warnings }: Status, all: boolean): string[] {
  const blocks = sinks.flatMap((sink) => ['', ...sinkText(sink, unit, all)]);
  return [`pipeline ${pipeline}`, ...blocks, ...warnings.flatMap((warning) => ['', `warning: ${warning}`])];
}

function sinkText(
  { name, state, lag, lastCommit, partitions }: SinkStatus,
  unit: Status['unit'],
  all: boolean,
): string[] {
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
