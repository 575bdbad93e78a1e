import type { CheckpointStore, VersionedDocument } from '../contracts/checkpoint.js';

/**
 * Reads a checkpoint store but keeps all writes in memory, so that the engine's own code can work out what a run would
 * do. After one failure every read throws the same error object, so that callers can report it only once.
 */
export class DraftStore implements CheckpointStore {
  private readonly drafts = new Map<string, { version: string; text: string }>();
  private failure: unknown;
  private writes = 0;

  constructor(
    readonly real: CheckpointStore,
    private readonly inTime: <T>(work: Promise<T>) => Promise<T>,
  ) {}

  document(key: string): VersionedDocument {
    const document = this.real.document(key);
    const read: VersionedDocument['read'] = async () => {
      if (this.failure) throw this.failure;
      try {
        return this.drafts.get(key) ?? (await this.inTime(document.read()));
      } catch (error) {
        throw (this.failure ??= error);
      }
    };
    return {
      location: document.location,
      read,
      replace: async (version, text) => {
        if ((await read())?.version !== version) return false;
        this.drafts.set(key, { version: `draft ${++this.writes}`, text });
        return true;
      },
    };
  }

  close(): Promise<void> {
    return this.real.close();
  }
}
