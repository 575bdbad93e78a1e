// What the simulated workers write to. Each step that would be a request is a call over the network.
import type { RecordBatch } from 'apache-arrow';
import {
  type CheckpointStore,
  ConflictError,
  type DeadLetter,
  type DeadLetterStore,
  type Positions,
  type Sink,
  StagedCommit,
  type Tally,
  type VersionedDocument,
  z,
} from '../../src/sdk.js';
import type { Network } from './network.js';

/** Mistakes that the simulation must be able to find. */
export type Mistake =
  | 'the table does not compare positions'
  | 'the checkpoint store does not compare versions'
  | 'the dead letters do not compare counts'
  | 'the position is saved before the rows'
  | 'the position is saved after the rows';

export interface Table {
  readonly name: string;
  readonly rows: readonly number[];
  refuses(id: number): boolean;
  sink(network: Network): Sink;
}

function compare(stored: (key: string) => number | undefined, from: Positions): void {
  for (const [key, expected] of from)
    if ((stored(key) ?? expected) !== expected) throw new ConflictError('it has moved');
}

function sortOut(table: Table, chunk: RecordBatch, taken: number[]) {
  const ids: number[] = [...chunk.data.children[0].values.subarray(0, chunk.numRows)];
  taken.push(...ids.filter((id) => !table.refuses(id)));
  return { rejected: ids.flatMap((id, row) => (table.refuses(id) ? [{ row, column: 'id', reason: 'refused' }] : [])) };
}

/** Commits rows and positions in one transaction, as SQL does. */
export class TransactionalTable implements Table {
  readonly name = 'transactional';
  readonly rows: number[] = [];
  private readonly positions = new Map<string, number>();

  constructor(private readonly mistake: Mistake | undefined) {}

  refuses = (id: number) => id % 7 === 3;

  sink(network: Network): Sink {
    return {
      open: () => network.call('open', () => ({ destination: this.name, guarantee: 'exactly-once' })),
      recover: () => network.call('recover', () => new Map(this.positions)),
      begin: async (from) => {
        const taken: number[] = await network.call('begin', () => []);
        return {
          append: (chunk) => network.call('append', () => sortOut(this, chunk, taken)),
          commit: (until) => this.commit(network, from, until, taken),
          abort: () => network.call('abort', () => {}).catch(() => {}),
        };
      },
      close: async () => {},
    };
  }

  private async commit(network: Network, from: Positions, until: Positions, taken: number[]): Promise<void> {
    const check = () =>
      this.mistake === 'the table does not compare positions' || compare((key) => this.positions.get(key), from);
    const move = () => until.forEach((position, partition) => this.positions.set(partition, position));
    const insert = () => this.rows.push(...taken);
    const requests =
      this.mistake === 'the position is saved before the rows'
        ? [[check, move], [insert]]
        : this.mistake === 'the position is saved after the rows'
          ? [[check, insert], [move]]
          : [[check, move, insert]];
    for (const steps of requests) await network.call('commit', () => steps.forEach((step) => step()));
  }
}

/** Has no transactions, as Kusto and a folder have none, and so commits through the real StagedCommit. */
export class StagedTable implements Table {
  readonly name = 'staged';
  readonly rows: number[] = [];
  private readonly staged = new Map<string, number[]>();

  constructor(private readonly documents: Documents) {}

  refuses = (id: number) => id % 5 === 4;

  sink(network: Network): Sink {
    const commits = new StagedCommit(this.documents.document(network, 'log'), {
      plan: PLAN,
      publish: (attempt) =>
        network.call('publish', () => {
          this.rows.push(...(this.staged.get(attempt) ?? []));
          this.staged.delete(attempt);
        }),
      listAttempts: () => network.call('list staged', () => [...this.staged.keys()]),
      discard: (attempt) => network.call('discard', () => void this.staged.delete(attempt)),
    });
    return {
      open: async () => ({ destination: this.name, guarantee: 'exactly-once' }),
      recover: async (partitions) => (await commits.recover(partitions)).positions,
      begin: async (from) => {
        const attempt = commits.attemptName(from);
        const taken: number[] = [];
        return {
          append: async (chunk) => sortOut(this, chunk, taken),
          prepare: () => network.call('stage', () => void this.staged.set(attempt, taken)),
          commit: (until) => commits.commit(from, until, attempt),
          abort: async () => {},
        };
      },
      close: async () => {},
    };
  }
}

const PLAN = z.string();

export class Documents {
  private readonly stored = new Map<string, { version: string; text: string }>();
  private versions = 0;

  constructor(private readonly mistake: Mistake | undefined) {}

  store(network: Network): CheckpointStore {
    return { document: (key) => this.document(network, key), close: async () => {} };
  }

  document(network: Network, key: string): VersionedDocument {
    return {
      location: key,
      read: () => network.call(`read ${key}`, () => this.stored.get(key)),
      replace: (version, text) =>
        network.call(`replace ${key}`, () => {
          const isCurrent =
            this.stored.get(key)?.version === version ||
            this.mistake === 'the checkpoint store does not compare versions';
          if (isCurrent) this.stored.set(key, { version: String(++this.versions), text });
          return isCurrent;
        }),
    };
  }
}

export class Letters {
  readonly letters: DeadLetter[] = [];
  private readonly tallies = new Map<string, Tally>();

  constructor(private readonly mistake: Mistake | undefined) {}

  store(network: Network): DeadLetterStore {
    return {
      recover: () => network.call('recover letters', () => new Map(this.tallies)),
      begin: async () => {
        const taken: DeadLetter[] = [];
        return {
          append: (letters) => network.call('append letters', () => void taken.push(...letters)),
          commit: (from, until) =>
            network.call('commit letters', () => {
              if (this.mistake !== 'the dead letters do not compare counts')
                compare((key) => this.tallies.get(key)?.count, from);
              this.letters.push(...taken);
              for (const [key, tally] of until) this.tallies.set(key, tally);
            }),
          abort: async () => {},
        };
      },
      close: async () => {},
    };
  }
}
