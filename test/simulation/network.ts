import { RetryError } from '../../src/base/errors.js';
import type { Clock } from './clock.js';

export const CALL_FAULTS = ['failed', 'lost reply', 'stalled request', 'stalled reply', 'late request'] as const;

export class Dice {
  constructor(readonly random: () => number) {}

  chance(probability: number): boolean {
    return this.random() < probability;
  }

  /** From `low` to `high`, both included. */
  between(low: number, high: number): number {
    return low + Math.floor(this.random() * (high - low + 1));
  }

  oneOf<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)];
  }
}

export interface Weather {
  readonly clock: Clock;
  readonly dice: Dice;
  /** The chance of a fault in each call. */
  faultRate: number;
  note(fault: string): void;
}

/** One worker's way to every server. Each call takes time, so calls overtake each other, and any of them may go wrong. */
export class Network {
  /** After a kill nothing more is sent or heard. What is on its way still arrives. */
  isCut = false;

  constructor(private readonly weather: Weather) {}

  call<T>(name: string, act: () => T): Promise<T> {
    const { clock, dice, faultRate } = this.weather;
    return new Promise((resolve, reject) => {
      if (this.isCut) return;
      const fault = dice.chance(faultRate) ? dice.oneOf(CALL_FAULTS) : undefined;
      if (fault) this.weather.note(`${name}: ${fault}`);
      const delay = (isLong: boolean) => (isLong ? dice.between(50, 600) : dice.between(1, 4));
      const reply = (settle: () => void) => clock.after(delay(fault === 'stalled reply'), () => this.isCut || settle());
      const timeOut = () => reply(() => reject(new RetryError(`${name} timed out`)));
      // A late request is given up for lost, and takes effect long after its retry.
      if (fault === 'failed' || fault === 'late request') timeOut();
      if (fault === 'failed') return;
      clock.after(delay(fault === 'stalled request' || fault === 'late request'), () => {
        let settle: () => void;
        try {
          const result = act();
          settle = () => resolve(result);
        } catch (error) {
          settle = () => reject(error);
        }
        if (fault === 'lost reply') timeOut();
        else if (fault !== 'late request') reply(settle);
      });
    });
  }
}
