// Spark's DDL, read and written: `id BIGINT NOT NULL, tags ARRAY<STRING>`.
import { types } from './constructors.js';
import { type DataType, type Field, MAX_TYPE_DEPTH, type Schema, SchemaError } from './data-types.js';
import { Lexer } from './lexer.js';

/** The first name of each type is the one that is written. */
const SIMPLE_TYPES: readonly (readonly [DataType, ...string[]])[] = [
  [types.boolean, 'BOOLEAN', 'BOOL'],
  [types.int8, 'TINYINT', 'BYTE'],
  [types.int16, 'SMALLINT', 'SHORT'],
  [types.int32, 'INT', 'INTEGER'],
  [types.int64, 'BIGINT', 'LONG'],
  [types.uint8, 'UINT8'],
  [types.uint16, 'UINT16'],
  [types.uint32, 'UINT32'],
  [types.uint64, 'UINT64'],
  [types.float32, 'FLOAT', 'REAL'],
  [types.float64, 'DOUBLE'],
  [types.string, 'STRING'],
  [types.binary, 'BINARY'],
  [types.date, 'DATE'],
  [types.timestamp, 'TIMESTAMP', 'TIMESTAMP_LTZ'],
  [types.timestampNtz, 'TIMESTAMP_NTZ'],
  [types.duration, 'INTERVAL DAY TO SECOND', 'DURATION'],
  [types.uuid, 'UUID'],
  [types.json, 'VARIANT', 'JSON'],
  [types.void, 'VOID'],
  [types.category, 'CATEGORY'],
  [{ ...types.timestamp, alias: 'DATETIME' }, 'DATETIME'],
  [{ ...types.date, alias: 'DATE32' }, 'DATE32'],
  [{ ...types.timestamp, alias: 'DATETIME64' }, 'DATETIME64'],
  [{ ...types.timestamp, alias: 'TIMESTAMP64' }, 'TIMESTAMP64'],
  [{ ...types.duration, alias: 'INTERVAL64' }, 'INTERVAL64'],
  [{ ...types.binary, alias: 'YSON' }, 'YSON'],
];
const TYPE_NAMES = [
  ...SIMPLE_TYPES.flatMap(([type, name]) => ('alias' in type ? [] : name)),
  'DECIMAL',
  'VARCHAR',
  'ARRAY',
  'MAP',
  'STRUCT',
  'CATEGORY',
];
const RESERVED = [...TYPE_NAMES, 'DEC', 'NUMERIC', 'CHAR', 'INTERVAL', 'AS', 'NOT', 'NULL', 'COMMENT'];

/** The users' own types, by their names in upper case. */
export const namedTypes = new Map<string, DataType>();

const SPACE = /(?:\s|--.*)*/y;
const WORD = /[\p{L}\p{N}_]+/uy;
const QUOTED_NAME = /`(?:[^`]|``)*`/y;
const QUOTED_TEXT = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/sy;
const DAY_TIME_FIELDS = /(?:DAY|HOUR|MINUTE|SECOND)(?:\s+TO\s+(?:HOUR|MINUTE|SECOND))?\b/iy;
const NUMBER = /\d+/y;

class Parser extends Lexer {
  private depth = 0;

  constructor(text: string) {
    super(text, { space: SPACE, word: WORD });
  }

  whole<T>(parse: () => T): T {
    const result = parse();
    if (this.rest() !== '') this.fail('a comma or the end');
    return result;
  }

  fields(): Schema {
    const fields = [this.field()];
    while (this.sign(',') && !this.atListEnd()) fields.push(this.field());
    return types.struct(fields);
  }

  type(): DataType {
    if (++this.depth > MAX_TYPE_DEPTH) this.refuse(`types may be nested ${MAX_TYPE_DEPTH} deep at most`);
    const type = this.namedType();
    this.depth--;
    if (!this.keyword('AS')) return type;
    const name = checkTypeName(this.match(WORD) ?? this.fail('a name for the type'));
    const given = { ...type, named: { name, spellings: new Map() } };
    const registered = namedTypes.get(name);
    return registered && formatType(registered) === formatType(given) ? registered : given;
  }

  private field(): Field {
    const name = this.match(WORD) ?? this.match(QUOTED_NAME)?.slice(1, -1).replaceAll('``', '`');
    if (name === undefined) this.fail('a column name; put one with spaces or signs in `backticks`');
    this.sign(':');
    const type = this.type();
    const nullable = !this.keyword('NOT');
    if (!this.keyword('NULL') && !nullable) this.fail('NULL');
    if (!this.keyword('COMMENT')) return { name, type, nullable };
    return { name, type, nullable, comment: this.quoted("a 'quoted comment'") };
  }

  private namedType(): DataType {
    const start = this.at;
    const name = this.match(WORD)?.toUpperCase();
    switch (name) {
      case 'DECIMAL':
      case 'DEC':
      case 'NUMERIC':
        if (!this.sign('(')) return types.decimal(10);
        return this.closedBy(')', types.decimal(this.number(), this.sign(',') ? this.number() : 0));
      case 'VARCHAR':
      case 'CHAR':
        this.expect('(');
        return this.closedBy(')', types.varchar(this.number()));
      case 'TIMESTAMP':
        if (!this.sign('(')) return types.timestamp;
        return this.closedBy(')', types.timestampIn(this.quoted("a zone in quotes, as in TIMESTAMP('Europe/Paris')")));
      case 'INTERVAL':
        if (!this.match(DAY_TIME_FIELDS) && this.keyword('YEAR'))
          this.refuse('an interval of years and months is not supported');
        return types.duration;
      case 'ARRAY':
        this.expect('<');
        return this.closedBy('>', types.array(this.type()));
      case 'MAP':
        this.expect('<');
        return this.closedBy('>', types.map(this.closedBy(',', this.type()), this.type()));
      case 'STRUCT':
        this.expect('<');
        return this.closedBy('>', this.atListEnd() ? types.struct([]) : this.fields());
      default: {
        const simple = SIMPLE_TYPES.find((entry) => name !== undefined && entry.includes(name));
        const type = simple?.[0] ?? namedTypes.get(name ?? '');
        if (type) return type;
        this.at = start;
        return this.fail(`a type (${[...TYPE_NAMES, ...namedTypes.keys()].join(', ')})`);
      }
    }
  }

  private quoted(wanted: string): string {
    const text = this.match(QUOTED_TEXT) ?? this.fail(wanted);
    return text.slice(1, -1).replace(/\\(.)/gs, '$1');
  }

  private number(): number {
    return Number(this.match(NUMBER) ?? this.fail('a number'));
  }

  private closedBy<T>(sign: string, value: T): T {
    this.expect(sign);
    return value;
  }

  private atListEnd(): boolean {
    return /^(>|$)/.test(this.rest());
  }

  fail(expected: string): never {
    return this.refuse(`expected ${expected}`);
  }

  private refuse(problem: string): never {
    const rest = this.text.slice(this.at).trim().split('\n')[0];
    throw new SchemaError(`${rest ? `at "${rest.slice(0, 30)}"` : 'at the end'}: ${problem}`);
  }
}

/** Returns the name in upper case. */
export function checkTypeName(given: string): string {
  const name = given.toUpperCase();
  if (!/^[A-Z]\w{0,63}$/i.test(given))
    throw new SchemaError(`"${given}" cannot name a type; use up to 64 letters, digits and _, with a letter first`);
  if (RESERVED.includes(name) || SIMPLE_TYPES.some((entry) => entry.includes(name)))
    throw new SchemaError(`${name} has a meaning in schemas already; give the type another name`);
  return name;
}

/** Reads a list of columns, or the same list as one `STRUCT<...>`. */
export function parseSchema(ddl: string): Schema {
  const whole = /^\s*STRUCT\s*</i.test(ddl) ? parseType(ddl) : undefined;
  if (whole?.kind === 'struct') return whole;
  const parser = new Parser(ddl);
  return parser.whole(() => parser.fields());
}

export function parseType(ddl: string): DataType {
  const parser = new Parser(ddl);
  return parser.whole(() => parser.type());
}

export function formatSchema(schema: Schema): string {
  return schema.fields.map((field) => formatField(field, ' ')).join(', ');
}

/** A user's type is written with its definition, so that a stored schema means the same without its registration. */
export function formatType(type: DataType): string {
  return formatUnnamed(type) + (type.named ? ` AS ${type.named.name}` : '');
}

function formatUnnamed(type: DataType): string {
  if (type.kind === 'timestamp' && type.zone) return `TIMESTAMP('${type.zone}')`;
  if (type.kind === 'decimal') return `DECIMAL(${type.precision},${type.scale})`;
  if (type.kind === 'string' && type.maxLength) return `VARCHAR(${type.maxLength})`;
  if (type.kind === 'array') return `ARRAY<${formatType(type.element)}>`;
  if (type.kind === 'map') return `MAP<${formatType(type.key)}, ${formatType(type.value)}>`;
  if (type.kind === 'struct') return `STRUCT<${type.fields.map((field) => formatField(field, ': ')).join(', ')}>`;
  const given: Readonly<Record<string, unknown>> = { ...type };
  const entry = SIMPLE_TYPES.findLast(([simple]) =>
    Object.entries(simple).every(([key, value]) => given[key] === value),
  );
  if (!entry) throw new SchemaError(`${JSON.stringify(type)} is not a type; build types with the "types" export`);
  return entry[1];
}

export function formatName(name: string): string {
  return /^\w+$/.test(name) ? name : `\`${name.replaceAll('`', '``')}\``;
}

function formatField({ name, type, nullable, comment }: Field, separator: string): string {
  const remark = comment === undefined ? '' : ` COMMENT '${comment.replace(/['\\]/g, '\\$&')}'`;
  return `${formatName(name)}${separator}${formatType(type)}${nullable ? '' : ' NOT NULL'}${remark}`;
}
