import type { CheckpointStore, VersionedDocument } from '../contracts/checkpoint.js';
import { MemoryStore } from '../storage/memory-store.js';

export type Documents = Pick<CheckpointStore, 'document'>;

/** A view of a store that keeps its own changes in memory. The files source tends its log whenever it lists. */
export function readOnly(store: Documents): Documents {
  const changes = new MemoryStore();
  return {
    document(key): VersionedDocument {
      const [stored, changed] = [store.document(key), changes.document(key)];
      return {
        location: stored.location,
        read: async () => (await changed.read()) ?? stored.read(),
        replace: async (_, text) => changed.replace((await changed.read())?.version, text),
      };
    },
  };
}
