import { checkPositions, defineSink, type Positions, type Sink, toJsonLines, z } from '../../src/sdk.js';
import { uniqueName } from './kafka.js';

export type SinkStep = 'open' | 'recover' | 'append' | 'commit' | 'committed';

/** A correct sink in memory, whose every step can be made to wait or fail. */
export class MemoryTable {
  readonly rows: { id: number }[] = [];
  /** All that was appended, committed or not, as JSON Lines. */
  text = '';
  readonly positions = new Map<string, number>();
  private readonly place = uniqueName('memory');
  at: (step: SinkStep) => unknown = () => {};
  refuses: (id: number) => boolean = () => false;

  get ids(): number[] {
    return this.rows.map(({ id }) => id).sort((a, b) => a - b);
  }

  config(name = 'memory', changes: Partial<Sink> = {}) {
    return {
      name,
      type: defineSink({ type: 'memory', options: z.strictObject({}), create: () => ({ ...this.sink(), ...changes }) }),
    };
  }

  /** Fails a step with each of these errors in turn. The array that is returned holds those still to come. */
  failAt(step: SinkStep, ...errors: Error[]): Error[] {
    this.at = (current) => {
      if (current === step && errors.length > 0) throw errors.shift();
    };
    return errors;
  }

  sink(): Sink {
    return {
      open: async () => {
        await this.at('open');
        return { destination: this.place, guarantee: 'exactly-once' };
      },
      recover: async () => {
        await this.at('recover');
        return new Map(this.positions);
      },
      begin: async (from) => this.transaction(from),
      close: async () => {},
    };
  }

  private transaction(from: Positions): Awaited<ReturnType<Sink['begin']>> {
    const staged: { id: number }[] = [];
    return {
      append: async (chunk) => {
        await this.at('append');
        this.text += toJsonLines(chunk).toString();
        const rows = toJsonLines(chunk)
          .toString()
          .trimEnd()
          .split('\n')
          .map((line) => JSON.parse(line));
        for (const row of rows) if (!this.refuses(row.id)) staged.push(row);
        return {
          rejected: rows.flatMap(({ id }, row) =>
            this.refuses(id) ? [{ row, column: 'id', reason: 'not wanted' }] : [],
          ),
        };
      },
      commit: async (until) => {
        await this.at('commit');
        checkPositions(this.positions, from);
        for (const row of staged) this.rows.push(row);
        for (const [partition, position] of until) this.positions.set(partition, position);
        await this.at('committed');
      },
      abort: async () => {},
    };
  }
}
