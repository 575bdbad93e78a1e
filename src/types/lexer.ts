/** Reads text in SQL's syntax from left to right. Each method that finds what it looks for passes it. */
export abstract class Lexer {
  protected at = 0;

  /** The patterns, like those given to `match`, must be sticky. */
  constructor(
    protected readonly text: string,
    private readonly patterns: { readonly space: RegExp; readonly word: RegExp },
  ) {}

  abstract fail(expected: string): never;

  /** In any case. */
  keyword(word: string): boolean {
    const start = this.at;
    if (this.match(this.patterns.word)?.toUpperCase() === word.toUpperCase()) return true;
    this.at = start;
    return false;
  }

  sign(sign: string): boolean {
    const isThere = this.rest().startsWith(sign);
    if (isThere) this.at += sign.length;
    return isThere;
  }

  expect(sign: string): void {
    if (!this.sign(sign)) this.fail(`"${sign}"`);
  }

  protected match(pattern: RegExp): string | undefined {
    this.matchHere(this.patterns.space);
    return this.matchHere(pattern);
  }

  /** The text that is left, after any space. */
  protected rest(): string {
    this.matchHere(this.patterns.space);
    return this.text.slice(this.at);
  }

  private matchHere(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text)?.[0];
    this.at += found?.length ?? 0;
    return found;
  }
}
