import { definer } from './part.js';

/** Text that is replaced whole, by compare-and-swap. */
export interface VersionedDocument {
  /** Where it is kept, for messages. It holds no secret. */
  readonly location: string;
  read(): Promise<{ readonly version: string; readonly text: string } | undefined>;
  /**
   * Durably replaces the text if `version` is still current, or creates it if `version` is undefined and there is
   * none. Returns false if nothing was written, and throws a RetryError if that is not known.
   */
  replace(version: string | undefined, text: string): Promise<boolean>;
}

export interface CheckpointStore {
  /** A key is made of letters, digits, `_`, `-` and `.`. */
  document(key: string): VersionedDocument;
  close(): Promise<void>;
}

/** The documents of a store, for code that does not own the store. */
export type Documents = Pick<CheckpointStore, 'document'>;

export const defineCheckpointStore = definer<CheckpointStore>();
