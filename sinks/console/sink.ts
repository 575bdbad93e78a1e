import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import {
  checkPositions,
  messageOf,
  onDisk,
  type Positions,
  printable,
  type Sink,
  type SinkDescription,
  StoredState,
  storedPositions,
  type Transaction,
  toJsonLines,
  type VersionedDocument,
  WeirError,
  z,
} from '../../src/sdk.js';

const FORMAT_VERSION = 1;

/** Prints JSON Lines. A batch waits in a nameless temporary file until it commits, so a failed one prints nothing. */
export class ConsoleSink implements Sink {
  private readonly state: StoredState<{ positions: Record<string, number> }>;
  private spool: FileHandle | undefined;

  constructor(
    private readonly stream: Writable,
    checkpoint: VersionedDocument,
  ) {
    this.state = new StoredState(checkpoint, z.object({ positions: storedPositions }), FORMAT_VERSION);
  }

  async open(): Promise<SinkDescription> {
    return { destination: this.stream === process.stdout ? 'standard output' : 'a stream', guarantee: 'at-least-once' };
  }

  async recover(): Promise<Positions> {
    return new Map(Object.entries((await this.state.read())?.positions ?? {}));
  }

  async begin(from: Positions): Promise<Transaction> {
    const spool = await onDisk(tmpdir(), openSpool);
    this.spool = spool;
    return {
      async append(chunk) {
        await onDisk(tmpdir(), () => spool.writeFile(toJsonLines(chunk)));
        return { rejected: [] };
      },
      commit: async (until) => {
        checkPositions(await this.recover(), from);
        await this.print(spool);
        await this.state.update(({ positions } = { positions: {} }) => {
          checkPositions(new Map(Object.entries(positions)), from);
          return { positions: { ...positions, ...Object.fromEntries(until) } };
        });
      },
      abort: () => spool.close(),
    };
  }

  async close(): Promise<void> {
    await this.spool?.close();
  }

  private async print(spool: FileHandle): Promise<void> {
    const { stream } = this;
    try {
      for await (const text of spool.createReadStream({ start: 0, encoding: 'utf8' })) {
        await new Promise<void>((resolve, reject) => {
          stream.write(printable(text as string), (error) => (error ? reject(error) : resolve()));
        });
      }
    } catch (error) {
      throw new WeirError(`cannot print: ${messageOf(error)}`, { cause: error });
    }
  }
}

async function openSpool(): Promise<FileHandle> {
  const path = join(tmpdir(), `weir-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  await unlink(path);
  return file;
}
