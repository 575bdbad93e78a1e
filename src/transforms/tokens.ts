import { ConfigError } from '../base/errors.js';
import { Lexer } from '../types/lexer.js';

const SPACE = /\s*/y;
const NAME = /[\p{L}_][\p{L}\p{N}_]*|`(?:[^`]|``)+`/uy;
const WORD = /[\p{L}_][\p{L}\p{N}_]*/uy;
const TEXT = /'(?:[^']|'')*'|"(?:[^"]|"")*"/y;
const NUMBER = /[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?/iy;

/** Reads a path or a filter from left to right, in SQL's syntax. */
export class Tokens extends Lexer {
  constructor(text: string) {
    super(text, { space: SPACE, word: WORD });
  }

  name(): string {
    return unquoted(this.match(NAME) ?? this.fail('a column name; put one with spaces or signs in `backticks`'));
  }

  /** A quoted text, a number, TRUE or FALSE, as the text that it stands for. */
  literal(): string | undefined {
    const written = this.match(TEXT) ?? this.match(NUMBER);
    return written === undefined ? ['true', 'false'].find((word) => this.keyword(word)) : unquoted(written);
  }

  expectEnd(): void {
    if (this.rest() !== '') this.fail('the end');
  }

  fail(expected: string): never {
    const rest = this.rest().trim();
    throw new ConfigError(`${rest ? `at "${rest.slice(0, 30)}"` : 'at the end'}: expected ${expected}`);
  }
}

function unquoted(written: string): string {
  const [quote] = written;
  return `'"\``.includes(quote) ? written.slice(1, -1).replaceAll(quote + quote, quote) : written;
}
