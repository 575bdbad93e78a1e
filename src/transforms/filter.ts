// A condition in SQL's syntax, with three-valued logic: a row stays only where the condition is true.
import type { Data, RecordBatch } from 'apache-arrow';
import { ConfigError } from '../base/errors.js';
import { rowsWhere } from '../columns/take.js';
import { isNull } from '../columns/text-writers.js';
import { isNested, type ScalarType, type Schema } from '../types/data-types.js';
import { formatType } from '../types/ddl.js';
import type { Transform } from './chain.js';
import { derive, takeRows } from './chunks.js';
import { comparer } from './compare.js';
import { constants } from './constants.js';
import { likeTest } from './like.js';
import { type Path, readPath } from './path.js';
import { Tokens } from './tokens.js';

/** In this order, AND is the lower of two values and OR the higher. */
const [FALSE, UNKNOWN, TRUE] = [0, 1, 2];
const MAX_DEPTH = 64;
/** Each with the outcomes for which it holds. Longer signs come first. */
const OPERATORS = Object.entries({
  '<=': '<=',
  '>=': '>=',
  '<>': '<>',
  '!=': '<>',
  '==': '=',
  '=': '=',
  '<': '<',
  '>': '>',
});

type Condition = (rows: RecordBatch) => Uint8Array;

export function filterWhere(text: string): Transform {
  return (schema) => {
    const tokens = new Tokens(text);
    const condition = new Parser(tokens, schema).anyOf(0);
    tokens.expectEnd();
    return {
      schema,
      *apply(chunk) {
        const truths = condition(chunk.rows);
        const kept = rowsWhere(truths.length, (row) => truths[row] === TRUE);
        yield derive(chunk, takeRows(chunk.rows, kept), kept);
      },
    };
  };
}

class Parser {
  constructor(
    private readonly tokens: Tokens,
    private readonly schema: Schema,
  ) {}

  anyOf(depth: number): Condition {
    const parts = [this.allOf(depth)];
    while (this.tokens.keyword('or')) parts.push(this.allOf(depth));
    return combined(parts, Math.max);
  }

  private allOf(depth: number): Condition {
    const parts = [this.single(depth)];
    while (this.tokens.keyword('and')) parts.push(this.single(depth));
    return combined(parts, Math.min);
  }

  private single(depth: number): Condition {
    const { tokens } = this;
    if (depth > MAX_DEPTH) tokens.fail(`no more than ${MAX_DEPTH} levels of nesting`);
    if (tokens.keyword('not')) return not(this.single(depth + 1));
    if (!tokens.sign('(')) return this.predicate(readPath(tokens, this.schema));
    const inner = this.anyOf(depth + 1);
    tokens.expect(')');
    return inner;
  }

  private predicate(path: Path): Condition {
    const { tokens } = this;
    const asksForNull = tokens.keyword('is');
    const isNegated = tokens.keyword('not');
    const condition = asksForNull ? this.nullTest(path) : this.wordTest(path);
    if (condition) return isNegated ? not(condition) : condition;
    if (isNegated) tokens.fail('IN, BETWEEN or LIKE');
    const operator = OPERATORS.find(([sign]) => tokens.sign(sign));
    if (operator) return this.comparison(path, operator[1]);
    return path.type.kind === 'boolean' ? oneOf(path, ['true']) : tokens.fail('a comparison, such as = or IS NULL');
  }

  private nullTest(path: Path): Condition {
    if (!this.tokens.keyword('null')) this.tokens.fail('NULL');
    return (rows) => {
      const data = path.of(rows);
      return new Uint8Array(rows.numRows).map((_, row) => (isNull(data, row) ? TRUE : FALSE));
    };
  }

  private wordTest(path: Path): Condition | undefined {
    const { tokens } = this;
    const literal = (): string => tokens.literal() ?? tokens.fail("a number or a 'quoted value'");
    if (tokens.keyword('like')) return like(path, literal());
    if (tokens.keyword('between')) {
      const from = this.comparison(path, '>=');
      if (!tokens.keyword('and')) tokens.fail('AND');
      return combined([from, this.comparison(path, '<=')], Math.min);
    }
    if (!tokens.keyword('in')) return undefined;
    tokens.expect('(');
    const values = [literal()];
    while (tokens.sign(',')) values.push(literal());
    tokens.expect(')');
    return oneOf(path, values);
  }

  private comparison(path: Path, outcomes: string): Condition {
    const type = comparable(path);
    if (this.tokens.keyword('null')) throw new ConfigError('nothing compares with NULL; write IS NULL or IS NOT NULL');
    const literal = this.tokens.literal();
    const fixed = literal === undefined ? undefined : constants(type, [literal]);
    const other = fixed ? { type, of: () => fixed } : readPath(this.tokens, this.schema);
    if (formatType(comparable(other)) !== formatType(type))
      throw new ConfigError(
        `${formatType(path.type)} does not compare with ${formatType(other.type)}; cast one of them first`,
      );
    const [below, at, above] = ['<', '=', '>'].map((outcome) => (outcomes.includes(outcome) ? TRUE : FALSE));
    return (rows) => {
      const [left, right] = [path.of(rows), other.of(rows)];
      const compare = comparer(type, left, right);
      return truths(left, (row) => {
        if (!fixed && isNull(right, row)) return UNKNOWN;
        const order = compare(row, fixed ? 0 : row);
        return order < 0 ? below : order > 0 ? above : at;
      });
    };
  }
}

function comparable({ type }: Pick<Path, 'type'>): ScalarType {
  if (isNested(type) || type.kind === 'json' || type.kind === 'void')
    throw new ConfigError(`${formatType(type)} can only be tested with IS NULL`);
  const { alias: _, ...plain } = type;
  return plain.kind === 'string' ? { kind: 'string' } : plain;
}

function truths(data: Data, test: (row: number) => number): Uint8Array {
  const result = new Uint8Array(data.length);
  for (let row = 0; row < result.length; row++) result[row] = isNull(data, row) ? UNKNOWN : test(row);
  return result;
}

function not(condition: Condition): Condition {
  return (rows) => condition(rows).map((truth) => TRUE - truth);
}

function combined([first, ...rest]: readonly Condition[], combine: (a: number, b: number) => number): Condition {
  return (rows) => {
    const result = first(rows);
    for (const part of rest) {
      const next = part(rows);
      for (let row = 0; row < result.length; row++) result[row] = combine(result[row], next[row]);
    }
    return result;
  };
}

/** The values are sorted once, so that a long list costs a row little more than a short one. */
function oneOf(path: Path, values: readonly string[]): Condition {
  const type = comparable(path);
  const list = constants(type, values);
  const order = Int32Array.from(values.keys()).sort(comparer(type, list, list));
  return (rows) => {
    const data = path.of(rows);
    const compare = comparer(type, data, list);
    return truths(data, (row) => {
      for (let low = 0, high = order.length - 1; low <= high; ) {
        const middle = (low + high) >> 1;
        const side = compare(row, order[middle]);
        if (side === 0) return TRUE;
        if (side < 0) high = middle - 1;
        else low = middle + 1;
      }
      return FALSE;
    });
  };
}

function like(path: Path, pattern: string): Condition {
  if (path.type.kind !== 'string' && path.type.kind !== 'uuid')
    throw new ConfigError(`LIKE needs text, not ${formatType(path.type)}`);
  const matches = likeTest(pattern);
  return (rows) => {
    const data = path.of(rows);
    return truths(data, (row) =>
      matches(data.values, data.valueOffsets[row], data.valueOffsets[row + 1]) ? TRUE : FALSE,
    );
  };
}
