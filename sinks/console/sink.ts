import type { Writable } from 'node:stream';
import {
  CheckpointPositions,
  messageOf,
  type Positions,
  printable,
  type Rehearsal,
  type Rewinding,
  type Sink,
  type SinkDescription,
  Spool,
  type Transaction,
  toJsonLines,
  type VersionedDocument,
  WeirError,
} from '../../src/sdk.js';

/** Prints JSON Lines. A batch is held back until it commits, so a failed one prints nothing. */
export class ConsoleSink implements Sink {
  private readonly stored: CheckpointPositions;
  private spool: Spool | undefined;

  constructor(
    private readonly stream: Writable,
    checkpoint: VersionedDocument,
  ) {
    this.stored = new CheckpointPositions(checkpoint);
  }

  async open(): Promise<SinkDescription> {
    return { destination: this.stream === process.stdout ? 'standard output' : 'a stream', guarantee: 'at-least-once' };
  }

  recover(): Promise<Positions> {
    return this.stored.read();
  }

  positions(): Promise<Positions> {
    return this.stored.peek();
  }

  commitTimes(): Promise<ReadonlyMap<string, Date>> {
    return this.stored.commitTimes();
  }

  rehearse(): Promise<Rehearsal> {
    return this.open();
  }

  async rewinding(): Promise<Rewinding> {
    return { repeats: 'added' };
  }

  async begin(from: Positions): Promise<Transaction> {
    const spool = new Spool();
    this.spool = spool;
    return {
      async append(chunk) {
        await spool.add(toJsonLines(chunk));
        return { rejected: [] };
      },
      commit: (until) => this.stored.commit(from, until, () => this.print(spool)),
      abort: () => spool.close(),
    };
  }

  async close(): Promise<void> {
    await this.spool?.close();
  }

  private async print(spool: Spool): Promise<void> {
    for await (const [lines] of spool.read()) {
      const error = await new Promise((done) => this.stream.write(printable(lines.toString()), done));
      if (error) throw new WeirError(`cannot print: ${messageOf(error)}`, { cause: error });
    }
    await spool.close();
  }
}
