import type { CheckpointStore, VersionedDocument } from '../contracts/checkpoint.js';

/** For work that nobody will resume. */
export class MemoryStore implements CheckpointStore {
  private readonly documents = new Map<string, { version: string; text: string }>();

  document(key: string): VersionedDocument {
    return {
      location: `memory (${key})`,
      read: async () => this.documents.get(key),
      replace: async (version, text) => {
        if (this.documents.get(key)?.version !== version) return false;
        this.documents.set(key, { version: String(Number(version ?? 0) + 1), text });
        return true;
      },
    };
  }

  async close(): Promise<void> {}
}
