import type { Findings, SinkDescription } from '../../contracts/sink.js';
import type { Diagnostics } from './diagnostics.js';

/** What `check` has found out about one part. */
export interface PartCheck {
  readonly part: string;
  /** What or where it is. */
  summary?: string;
  guarantee?: SinkDescription['guarantee'];
  readonly changes: { readonly action: string; readonly statement?: string }[];
  readonly losses: { readonly columns: readonly string[]; readonly loss: string }[];
  readonly untried: string[];
}

export function emptyCheck(part: string): PartCheck {
  return { part, changes: [], losses: [], untried: [] };
}

export function findingsFor({ part, changes, untried }: PartCheck, diagnostics: Diagnostics): Findings {
  return {
    change: (action, statement) => void changes.push({ action, statement }),
    untried: (what) => void untried.push(what),
    attempt: (trial) => diagnostics.attempt(part, trial).then(() => {}),
  };
}
