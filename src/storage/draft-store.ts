import type { CheckpointStore, Documents, VersionedDocument } from '../contracts/checkpoint.js';
import { MemoryStore } from './memory-store.js';

/** Runs one read of a store, under a time limit for instance. */
export type ReadGuard = <T>(read: () => Promise<T>) => Promise<T>;

/** Reads through to a store, and keeps its own writes in memory. No other writer can conflict with them. */
export class DraftStore implements CheckpointStore {
  private readonly drafts = new MemoryStore();

  constructor(
    private readonly store: Documents,
    private readonly guard: ReadGuard = (read) => read(),
  ) {}

  document(key: string): VersionedDocument {
    const [stored, draft] = [this.store.document(key), this.drafts.document(key)];
    return {
      location: stored.location,
      read: async () => (await draft.read()) ?? this.guard(() => stored.read()),
      replace: async (_, text) => draft.replace((await draft.read())?.version, text),
    };
  }

  async close(): Promise<void> {}
}
