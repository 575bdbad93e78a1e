import { type SchedulerAction, type SchedulerLike, Subscription } from 'rxjs';

/** Virtual time. Events run one by one in its order, and all promises settle between two of them. */
export class Clock implements SchedulerLike {
  private time = 0;
  /** Latest first. */
  private readonly events: { at: number; run: () => void }[] = [];

  now(): number {
    return this.time;
  }

  after(delay: number, run: () => void): void {
    const at = this.time + delay;
    const index = this.events.findLastIndex((event) => event.at > at);
    this.events.splice(index + 1, 0, { at, run });
  }

  schedule<T>(work: (this: SchedulerAction<T>, state?: T) => void, delay = 0): Subscription {
    const subscription = new Subscription();
    this.after(delay, () => subscription.closed || work.call(subscription as SchedulerAction<T>));
    return subscription;
  }

  /** Tells whether the condition came true before the deadline. */
  async runUntil(deadline: number, isDone: () => boolean = () => false): Promise<boolean> {
    for (;;) {
      // A tick comes only once no promise is left to settle.
      await new Promise((resolve) => process.nextTick(resolve));
      if (isDone()) return true;
      const event = this.events.at(-1);
      if (!event || event.at > deadline) break;
      this.events.pop();
      this.time = event.at;
      event.run();
    }
    this.time = deadline;
    return false;
  }
}
