import { bisect } from '../base/lists.js';

/** Offsets, held as the runs of consecutive ones that they are stored as: `3-5,9`. */
export class Runs {
  private readonly runs: (readonly [first: number, last: number])[];

  constructor(text: string) {
    this.runs = (text === '' ? [] : text.split(',')).map((run) => {
      const [first, last = first] = run.split('-').map(Number);
      return [first, last];
    });
  }

  /** The offsets may come in any order, but each only once. */
  static format(given: Iterable<number>): string {
    const offsets = Float64Array.from(given).sort();
    const runs: string[] = [];
    for (let first = 0, last = 0; first < offsets.length; first = ++last) {
      while (offsets[last + 1] === offsets[last] + 1) last++;
      runs.push(last > first ? `${offsets[first]}-${offsets[last]}` : String(offsets[first]));
    }
    return runs.join(',');
  }

  /** The offset after the last. */
  get end(): number {
    return (this.runs.at(-1)?.[1] ?? -1) + 1;
  }

  has(offset: number): boolean {
    const { runs } = this;
    const at = bisect(runs.length, (index) => runs[index][1] >= offset);
    return at < runs.length && runs[at][0] <= offset;
  }

  *from(start: number): Iterable<number> {
    for (const [first, last] of this.runs)
      for (let offset = Math.max(first, start); offset <= last; offset++) yield offset;
  }
}
