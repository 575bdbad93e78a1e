import { ConfigError } from '../../../base/errors.js';
import type { Logger } from '../../../base/log.js';
import type { Term } from '../../../contracts/group.js';
import type { Coordinator } from './coordinator.js';
import { type Digests, difference, digestsOf, encodeNote, keyOf, parseNote } from './terms.js';

/** One worker's terms, and its refusal if the group has others. */
export class Admission {
  readonly digests: Digests;
  /** Goes with each commit, for the workers that come when this one has gone. */
  readonly commitNote: string;
  private hasWarned = false;

  constructor(
    private readonly group: string,
    private readonly terms: readonly Term[],
    private readonly log: Logger,
  ) {
    this.digests = digestsOf(terms);
    this.commitNote = encodeNote({ terms: this.digests });
  }

  /** Comes before joining, so that a worker that is refused here causes no rebalance. */
  async checkCommits(coordinator: Coordinator): Promise<void> {
    const notes = [...(await coordinator.commitNotes())].map(
      (text) => parseNote(text) as { terms: Digests } | undefined,
    );
    for (const note of notes) {
      const key = note && difference(this.digests, note.terms);
      if (key !== undefined) throw this.refusal(key, !(await coordinator.hasMembers()));
    }
    if (this.hasWarned || !notes.includes(undefined)) return;
    this.hasWarned = true;
    this.log('warn', `the group ${this.group} has offsets that Weir did not commit. It never starts from them`);
  }

  refusal(key: string, isOfThePast = false): ConfigError {
    const { subject, remedy } = this.terms.find((term) => keyOf(term) === key) as Term;
    return new ConfigError(
      isOfThePast
        ? `this worker and those that last ran in the group ${this.group} do not share ${subject}. ${remedy} If the change is meant, a new group name starts afresh.`
        : `the workers of the group ${this.group} do not share ${subject}. ${remedy}`,
    );
  }
}
