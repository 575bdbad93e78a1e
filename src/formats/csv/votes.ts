export interface Example {
  readonly text: string;
  readonly line: number;
}

/** A question with two answers, such as day or month first, that the values of a column settle. */
export class Votes<Answer> {
  /** Whether a value has been seen that cannot be read without an answer. */
  isNeeded = false;
  /** The first value that the two answers read differently. */
  ambiguous: Example | undefined;
  private readonly counts = [0, 0];

  constructor(private readonly answers: readonly [Answer, Answer]) {}

  vote(answer: Answer): void {
    this.counts[this.answers.indexOf(answer)]++;
  }

  get winner(): Answer | undefined {
    const [first, second] = this.counts;
    return first + second === 0 ? undefined : this.answers[first >= second ? 0 : 1];
  }

  /** Whether the losers are too many to be a few bad rows. */
  get isContested(): boolean {
    return Math.min(...this.counts) * 10 > Math.max(...this.counts);
  }
}
