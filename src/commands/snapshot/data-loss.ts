// Records that a sink has yet to read, and that the source has lost.
import { counted, some } from '../../base/words.js';
import { partitionName, type Range } from '../../contracts/source.js';
import { type PipelineSnapshot, withPositions } from './snapshot.js';

/** How many units of a range the source no longer holds. */
export function deletedIn({ parts, earliest }: PipelineSnapshot, range: Range): number {
  const { partition, from, until } = range;
  return parts.source.missing?.(range).length ?? Math.max(0, Math.min(until, earliest.get(partition) ?? 0) - from);
}

/** Reports each loss as a problem, or as a warning if `failOnDataLoss` is false. */
export function reportDataLoss(snapshot: PipelineSnapshot): void {
  const { diagnostics, parts, unit, replaced, partitions } = snapshot;
  const report = (part: string, problem: string, remedy: string): void => {
    if (parts.source.failOnDataLoss) diagnostics.add(part, `${problem}. ${remedy}`);
    else diagnostics.log('warn', `${part}: ${problem}; a run goes on, since failOnDataLoss is false`);
  };
  const namesOf = (ranges: readonly Range[]): string => some(ranges.map(({ partition }) => partitionName(partition)));
  const accept = unit.name === 'file' ? 'set failOnDataLoss: false' : 'run weir seek --to earliest --forward-only';
  if (replaced) report('source', replaced, `To accept that, ${accept}.`);

  for (const { part, positions } of withPositions(snapshot.sinks)) {
    const unread = partitions.map(({ id, end }) => ({ partition: id, from: positions.get(id) ?? end, until: end }));
    const gaps = unread.filter((range) => deletedIn(snapshot, range) > 0);
    if (gaps.length > 0) {
      const total = gaps.reduce((sum, range) => sum + deletedIn(snapshot, range), 0);
      const last = parts.source.missing?.(gaps[0]).at(-1);
      report(
        part,
        `${counted(total, unit.name)} of ${namesOf(gaps)} went missing before this sink read them`,
        `To go on without them, run weir seek --to ${last === undefined ? 'earliest' : unit.fromOffsets(last) + 1} --forward-only.`,
      );
    }
    const beyond = unread.filter(({ from, until }) => from > until);
    const remedy = 'If the log was cut back, move it with weir seek.';
    if (beyond.length > 0) report(part, `its position lies past the end of ${namesOf(beyond)}`, remedy);
  }
}
