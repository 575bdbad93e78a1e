import type { SinkDescription } from './sink.js';

/** Each guarantee for people: its name, and its name with what it means for a crash. */
export const GUARANTEES: Record<SinkDescription['guarantee'], { readonly name: string; readonly explained: string }> = {
  'exactly-once': { name: 'exactly once', explained: 'exactly once' },
  idempotent: { name: 'by key', explained: 'by key: a crash can write rows again, which changes nothing' },
  'at-least-once': { name: 'at least once', explained: 'at least once: a crash can repeat rows' },
};
