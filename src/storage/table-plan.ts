// Getting a table ready is written once for each sink. `open` applies that plan and `weir check` rehearses it.
import type { Findings } from '../contracts/sink.js';

/** Looks at the server, asks `runner` for each change that is needed, and throws if the table will not fit. */
export type TablePlan<T> = (runner: TablePlanRunner) => Promise<T>;

export interface TablePlanRunner {
  /** Set only in a rehearsal, for the trials that stand in for writing rows. */
  readonly findings?: Findings;
  /** Makes the change, or in a rehearsal lists and tries it. The plan goes on from the result. */
  change<T>(change: TableChange<T>): Promise<T>;
  /** Runs a check. A failure stops `open`, whereas a rehearsal reports it and goes on. */
  require(check: () => Promise<unknown>): Promise<void>;
  /**
   * For work beside the table. `open` does it after the rest of the plan, and so only for a table that fits.
   * A rehearsal does it at once, so that a table that does not fit hides none of its findings.
   */
  defer(work: () => Promise<void>): Promise<void>;
}

export interface TableChange<T = void> {
  /** Completes "it would ...". */
  readonly action: string;
  readonly statement?: string;
  /** What a rehearsal cannot try. */
  readonly untried?: string | false;
  /** Tries the change without a lasting effect. */
  readonly trial?: (() => Promise<unknown>) | false;
  /** The result that `apply` would give. */
  predict(): T;
  /** Makes the change. The result comes from describing the table again, since another worker may have been first. */
  apply(): Promise<T>;
}

export async function applyTablePlan<T>(plan: TablePlan<T>): Promise<T> {
  const deferred: (() => Promise<void>)[] = [];
  const result = await plan({
    change: (change) => change.apply(),
    require: (check) => check().then(() => {}),
    defer: async (work) => void deferred.push(work),
  });
  for (const work of deferred) await work();
  return result;
}

export function rehearseTablePlan<T>(plan: TablePlan<T>, findings: Findings): Promise<T> {
  return plan({
    findings,
    async change(change) {
      const result = change.predict();
      findings.change(change.action, change.statement);
      if (change.untried) findings.untried(change.untried);
      if (change.trial) await findings.attempt(change.trial);
      return result;
    },
    require: (check) => findings.attempt(check),
    defer: (work) => work(),
  });
}
