// The raw figures of a run. Each is printed and saved as it comes, so a run that is cut off still leaves them.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { dirname } from 'node:path';

export type Figures = Record<string, number>;

export interface Subject {
  section: string;
  workload: string;
  records: number;
  contestant: string;
}

export interface Sample extends Subject {
  figures: Figures;
}

export const whole = (value: number) => Math.round(value).toLocaleString('en');
/** To three significant digits. */
export const short = (value: number) => value.toLocaleString('en', { maximumSignificantDigits: 3 });

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function say(text: string): void {
  const seconds = Math.floor(process.uptime());
  console.error(`[${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}] ${text}`);
}

const describe = ({ section, workload, records, contestant }: Subject) =>
  `${section}, ${workload}, ${whole(records)} records, ${contestant}`;

export class Results {
  readonly machine = `Node ${process.version} on ${availableParallelism()} cores of ${cpus()[0].model}`;
  readonly samples: Sample[] = [];
  /** What was left out, and what failed. */
  readonly notes: { section: string; text: string; isFailure: boolean }[] = [];

  constructor(readonly file: string) {
    mkdirSync(dirname(file), { recursive: true });
  }

  /** Takes over an earlier run's results, but for the sections that run again. */
  adopt(file: string, again: string[]): void {
    const earlier: Pick<Results, 'samples' | 'notes'> = JSON.parse(readFileSync(file, 'utf8'));
    this.samples.push(...earlier.samples.filter(({ section }) => !again.includes(section)));
    this.notes.push(...earlier.notes.filter(({ section }) => !again.includes(section)));
    this.save();
  }

  add(subject: Subject, figures: Figures): void {
    const listed = Object.entries(figures).map(([name, value]) => `${name} ${short(value)}`);
    say(`${describe(subject)}: ${listed.join(', ')}`);
    this.samples.push({ ...subject, figures });
    this.save();
  }

  /** A run that fails, or that wrote the wrong rows, gives a note and no figures. */
  async attempt(subject: Subject, run: () => Promise<Figures>): Promise<void> {
    try {
      this.add(subject, await run());
    } catch (error) {
      this.note(subject.section, `FAILED: ${describe(subject)}: ${(error as Error).message}`, true);
    }
  }

  note(section: string, text: string, isFailure = false): void {
    say(text);
    this.notes.push({ section, text, isFailure });
    this.save();
  }

  private matching(filter: Partial<Subject>): Sample[] {
    const wanted = Object.entries(filter) as [keyof Subject, unknown][];
    return this.samples.filter((sample) => wanted.every(([key, value]) => sample[key] === value));
  }

  /** The distinct values of one key, in the order in which they first ran. */
  distinct<Key extends keyof Subject>(key: Key, filter: Partial<Subject>): Subject[Key][] {
    return [...new Set(this.matching(filter).map((sample) => sample[key]))];
  }

  values(figure: string, filter: Partial<Subject>): number[] {
    return this.matching(filter).flatMap(({ figures }) => figures[figure] ?? []);
  }

  /** NaN if it was not measured. */
  median(figure: string, filter: Partial<Subject>): number {
    return median(this.values(figure, filter));
  }

  /** Each workload of a section, at the largest size that it ran at. */
  largest(section: string): Omit<Subject, 'contestant'>[] {
    return this.distinct('workload', { section }).map((workload) => ({
      section,
      workload,
      records: Math.max(...this.distinct('records', { section, workload })),
    }));
  }

  private save(): void {
    writeFileSync(this.file, JSON.stringify({ machine: this.machine, notes: this.notes, samples: this.samples }));
  }
}
