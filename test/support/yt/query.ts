// Parses the part of the query language that `select_rows` supports here.
import { fail } from './errors.js';
import type { Fields } from './fields.js';
import type { Yson } from './model.js';
import { type Path, parsePath } from './ypath.js';
import { parseYson, unescapeC } from './yson-reader.js';

export interface Comparison {
  columns: string[];
  operator: string;
  values: Yson[];
}

export interface Query {
  /** Unset for `*`. */
  columns?: string[];
  path: Path;
  where: Comparison[];
  order: { column: string; descending: boolean }[];
  limit: number;
}

const TOKEN =
  /\s*(\[[^\]]*\]|\{\w+\}|"(?:\\[^]|[^\\"])*"|'(?:\\[^]|[^\\'])*'|`(?:\\[^]|[^\\`])*`|-?\d+(?:u|(?:\.\d*)?(?:e[+-]?\d+)?)|[%$a-z_][\w$]*|[<>!]=|<>|[*(),=<>#]|$)/iy;
const OPERATORS = ['=', '!=', '<>', '<', '<=', '>', '>='];
const KEYWORD =
  /^(from|where|and|or|not|in|between|order|group|by|asc|desc|limit|offset|as|is|on|join|null|true|false)$/i;
const WORDS: Record<string, string> = { null: '#', true: '%true', false: '%false' };

class Parser {
  private readonly tokens: string[] = [];

  constructor(
    text: string,
    private readonly placeholders: Fields,
  ) {
    TOKEN.lastIndex = 0;
    do this.tokens.push((TOKEN.exec(text) ?? fail(`Error while parsing query: ${text}`))[1]);
    while (this.tokens.at(-1) !== '');
  }

  query(): Query {
    const columns = this.take('*') ? undefined : this.series(',', () => this.name());
    this.expect('from');
    const path = parsePath(this.name());
    const where = this.take('where') ? this.conjunction() : [];
    const order = this.take('order') ? this.order() : [];
    const limited = this.take('limit');
    if (order.length > 0 && !limited) fail('ORDER BY used without LIMIT');
    if (limited && !/^\d+$/.test(this.tokens[0])) this.unexpected();
    const limit = limited ? Number(this.tokens.shift()) : Infinity;
    this.expect('');
    return { columns, path, where, order, limit };
  }

  private order(): Query['order'] {
    this.expect('by');
    return this.series(',', () => ({ column: this.name(), descending: !this.take('asc') && this.take('desc') }));
  }

  private conjunction(): Comparison[] {
    return this.series('and', () => {
      const isTuple = this.tokens[2] === ',' || this.tokens[2] === ')';
      if (this.tokens[0] !== '(' || (isTuple && this.tokens[1] !== '(')) return [this.comparison()];
      this.expect('(');
      const inner = this.conjunction();
      this.expect(')');
      return inner;
    }).flat();
  }

  private comparison(): Comparison {
    const columns = this.tuple(() => this.name());
    const operator = OPERATORS.find((sign) => this.take(sign)) ?? this.unexpected();
    const values = this.tuple(() => this.literal());
    if (values.length !== columns.length) fail('Tuples of the same size are expected');
    return { columns, operator, values };
  }

  private tuple<T>(read: () => T): T[] {
    if (!this.take('(')) return [read()];
    const items = this.series(',', read);
    this.expect(')');
    return items;
  }

  private series<T>(separator: string, read: () => T): T[] {
    const items = [read()];
    while (this.take(separator)) items.push(read());
    return items;
  }

  private name(): string {
    const [token] = this.tokens;
    if (!/^[[`a-z_]/i.test(token) || KEYWORD.test(token)) this.unexpected();
    this.tokens.shift();
    return token[0] === '[' ? token.slice(1, -1) : token[0] === '`' ? unescapeC(token.slice(1, -1)) : token;
  }

  private literal(): Yson {
    const [token] = this.tokens;
    if (!/^([-\d{"'#%]|(null|true|false)$)/i.test(token)) this.unexpected();
    this.tokens.shift();
    if (token[0] === '{') return this.placeholders.any(token.slice(1, -1));
    if (token[0] === '"' || token[0] === "'") return unescapeC(token.slice(1, -1));
    return parseYson(Buffer.from(WORDS[token.toLowerCase()] ?? token));
  }

  private take(word: string): boolean {
    if (this.tokens[0].toLowerCase() !== word) return false;
    this.tokens.shift();
    return true;
  }

  private expect(word: string): void {
    if (!this.take(word)) this.unexpected();
  }

  private unexpected(): never {
    return fail(`Error while parsing query: unexpected or unsupported "${this.tokens[0] || 'end'}"`);
  }
}

export const parseQuery = (text: string, placeholders: Fields) => new Parser(text, placeholders).query();
