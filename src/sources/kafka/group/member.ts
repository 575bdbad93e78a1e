import { setTimeout as delay } from 'node:timers/promises';
import { messageOf, RetryError } from '../../../base/errors.js';
import type { Logger } from '../../../base/log.js';
import { withDeadline } from '../../../base/time-limits.js';
import type { Group, Term } from '../../../contracts/group.js';
import type { Positions } from '../../../contracts/source.js';
import type { Topics } from '../topics.js';
import { Coordinator, type GroupSettings, RebalanceError } from './coordinator.js';
import { Session } from './session.js';

const MAX_HEARTBEAT_INTERVAL = 3000;
const FIRST_RETRY_DELAY = 25;
/** So many rebalances in a row may be overtaken by the next before that counts as trouble. */
const USUAL_SETBACKS = 5;
/** How long a clean stop waits for its last commit, and then for its leave. */
const PARTING_TIME = 1500;

/** Keeps a session going on a timer of its own, and tells the engine what has come of it. */
export class GroupMember implements Group {
  readonly name: string;
  private readonly coordinator: Coordinator;
  private readonly interval: number;
  private session: Session | undefined;
  private onChange = (): void => {};
  private wake = (): void => {};
  /** What the engine was last given, or told to come for. */
  private told: unknown;
  /** The last failure, unless a step has succeeded since. */
  private trouble: Error | undefined;
  private parting: Promise<void> | undefined;
  private isClosed = false;

  constructor(
    private readonly settings: GroupSettings,
    private readonly log: Logger,
  ) {
    this.name = settings.group;
    this.coordinator = new Coordinator(settings);
    this.interval = Math.min(settings.groupTimeout / 10, MAX_HEARTBEAT_INTERVAL);
  }

  join(terms: readonly Term[], onChange: () => void): void {
    this.log('info', `group ${this.name}: joining`, { group: this.name });
    this.onChange = onChange;
    this.session = new Session(this.coordinator, this.settings, terms, this.log);
    void this.run(this.session);
  }

  assignment(): ReadonlySet<string> | undefined {
    const news = this.news();
    this.told = gist(news);
    if (news instanceof Error) throw news;
    return news;
  }

  /** Takes each listing of the source. One that the group has not heard of leads to a rebalance. */
  listed(topics: Topics): void {
    if (this.session?.doubt(topics)) this.wake();
  }

  reached(positions: Positions): void {
    this.session?.mirror.note(positions);
  }

  close(): Promise<void> {
    return (this.parting ??= this.part());
  }

  private news(): ReadonlySet<string> | Error | undefined {
    const { session, trouble } = this;
    if (trouble && !(trouble instanceof RetryError)) return trouble;
    return session?.isOverdue ? trouble : session?.partitions;
  }

  private announce(): void {
    const news = gist(this.news());
    if (news === this.told || this.isClosed) return;
    this.told = news;
    this.onChange();
  }

  private async run(session: Session): Promise<void> {
    for (let failures = 0; !this.isClosed; ) {
      try {
        await (session.mustJoin ? this.rebalance(session) : session.keepUp());
        this.trouble = undefined;
        failures = 0;
      } catch (error) {
        this.trouble = error instanceof Error ? error : new Error(messageOf(error));
        if (!(error instanceof RetryError)) {
          this.announce();
          return this.close();
        }
        failures++;
        if (!(error instanceof RebalanceError)) this.coordinator.forget();
        else if (failures <= USUAL_SETBACKS) this.trouble = undefined;
      }
      this.announce();
      if (failures > 0) await this.pause(Math.min(FIRST_RETRY_DELAY * 2 ** (failures - 1), this.interval));
      else if (!session.mustJoin) await this.pause(this.interval);
    }
  }

  /** The coordinator may keep a member waiting. Heartbeats go on meanwhile, to know that it still is one. */
  private async rebalance(session: Session): Promise<void> {
    const timer = setInterval(() => void session.probe().then(() => this.announce()), this.interval);
    try {
      await session.rebalance();
    } finally {
      clearInterval(timer);
    }
  }

  private async pause(time: number): Promise<void> {
    if (this.isClosed) return;
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, time);
      this.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  private async part(): Promise<void> {
    const { session } = this;
    if (session) {
      // A commit is refused in the middle of a rebalance, which workers that end together cause for each other.
      await briefly(async () => {
        while (!this.isClosed && !session.isOverdue && !(await session.flush())) await delay(FIRST_RETRY_DELAY);
      });
      this.isClosed = true;
      this.wake();
      await briefly(() => session.leave());
    }
    this.coordinator.close();
  }
}

/** One outage is news once, however its errors vary. */
function gist(news: unknown): unknown {
  return news instanceof RetryError ? RetryError : news;
}

/** What is not done in time, or fails, is left to the group's time-out. */
function briefly(work: () => Promise<void>): Promise<void> {
  return withDeadline(work(), PARTING_TIME, () => new Error('it took too long')).catch(() => {});
}
