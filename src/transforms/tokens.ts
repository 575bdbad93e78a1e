import { ConfigError } from '../base/errors.js';

const SPACE = /\s*/y;
const NAME = /[\p{L}_][\p{L}\p{N}_]*|`(?:[^`]|``)+`/uy;
const WORD = /[\p{L}_][\p{L}\p{N}_]*/uy;
const TEXT = /'(?:[^']|'')*'|"(?:[^"]|"")*"/y;
const NUMBER = /[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?/iy;

/** Reads a path or a filter from left to right, in SQL's spelling. */
export class Tokens {
  private at = 0;

  constructor(private readonly source: string) {}

  name(): string {
    return unquoted(this.match(NAME) ?? this.fail('a column name; put one with spaces or signs in `backticks`'));
  }

  /** A quoted text, a number, TRUE or FALSE, as the text that it stands for. */
  literal(): string | undefined {
    const written = this.match(TEXT) ?? this.match(NUMBER);
    return written === undefined ? ['true', 'false'].find((word) => this.keyword(word)) : unquoted(written);
  }

  keyword(word: string): boolean {
    const start = this.at;
    if (this.match(WORD)?.toLowerCase() === word) return true;
    this.at = start;
    return false;
  }

  sign(sign: string): boolean {
    this.skipSpace();
    const isThere = this.source.startsWith(sign, this.at);
    if (isThere) this.at += sign.length;
    return isThere;
  }

  expect(sign: string): void {
    if (!this.sign(sign)) this.fail(`"${sign}"`);
  }

  expectEnd(): void {
    this.skipSpace();
    if (this.at < this.source.length) this.fail('the end');
  }

  fail(expected: string): never {
    const rest = this.source.slice(this.at).trim();
    throw new ConfigError(`${rest ? `at "${rest.slice(0, 30)}"` : 'at the end'}: expected ${expected}`);
  }

  private match(pattern: RegExp): string | undefined {
    this.skipSpace();
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.source)?.[0];
    this.at += found?.length ?? 0;
    return found;
  }

  private skipSpace(): void {
    SPACE.lastIndex = this.at;
    this.at += SPACE.exec(this.source)?.[0].length ?? 0;
  }
}

function unquoted(written: string): string {
  const [quote] = written;
  return `'"\``.includes(quote) ? written.slice(1, -1).replaceAll(quote + quote, quote) : written;
}
