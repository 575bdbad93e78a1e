export interface Example {
  readonly text: string;
  readonly line: number;
}

/** A question with two answers, such as day or month first, that the values of a column settle. */
export class Poll<Answer> {
  /** Whether a value has been seen that cannot be read without an answer. */
  isNeeded = false;
  /** The first value that the two answers read differently. */
  doubtful: Example | undefined;
  private readonly votes = [0, 0];

  constructor(private readonly answers: readonly [Answer, Answer]) {}

  vote(answer: Answer): void {
    this.votes[this.answers.indexOf(answer)]++;
  }

  get winner(): Answer | undefined {
    const [first, second] = this.votes;
    return first + second === 0 ? undefined : this.answers[first >= second ? 0 : 1];
  }

  /** Whether the losers are too many to be a few bad rows. */
  get isContested(): boolean {
    return Math.min(...this.votes) * 10 > Math.max(...this.votes);
  }
}
