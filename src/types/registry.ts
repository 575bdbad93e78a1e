import { splitColumns } from './column-list.js';
import { types } from './constructors.js';
import { type DataType, type Field, type Schema, SchemaError, unlessSchemaError } from './data-types.js';
import { checkTypeName, formatSchema, formatType, namedTypes, parseSchema, parseType } from './ddl.js';
import { type Conversion, conversion, type Dialect } from './dialect.js';
import { sparkDialect } from './spark.js';

const MAX_SCHEMA_CHARACTERS = 1_000_000;

/** A name for a logical type, to be used in schemas. */
export interface TypeDefinition {
  readonly name: string;
  /** The type that holds its values, in DDL or from `types`. */
  readonly type: DataType | string;
  /** Its column type in the dialects where that should not be the usual one. The sinks create their tables with it. */
  readonly dialects?: Readonly<Record<string, string>>;
}

export interface ConvertedSchema {
  /** The logical schema, in DDL. */
  readonly schema: string;
  readonly columns: readonly ConvertedColumn[];
}

interface ConvertedColumn {
  readonly name: string;
  /** The logical type, in DDL. */
  readonly type: string;
  readonly nullable: boolean;
  /** The type as it was given in another dialect, and what is lost on the way to the logical type. */
  readonly from?: Conversion<string>;
  /** By dialect. The losses are those of the whole way. */
  readonly to: Readonly<Record<string, Conversion<string>>>;
}

type Column = { readonly nullable: boolean };
type SourceColumn = { readonly field: Field; readonly from?: Conversion<string> };

/** Converts a type from any dialect to any other, through the logical types. */
export class TypeRegistry {
  private readonly dialects = new Map<string, Dialect>([[sparkDialect.name, sparkDialect]]);

  get dialectNames(): string[] {
    return [...this.dialects.keys()];
  }

  register(...dialects: readonly Dialect[]): this {
    for (const dialect of dialects) {
      if (!dialect?.name || typeof dialect.fromLogical !== 'function' || typeof dialect.toLogical !== 'function')
        throw new SchemaError('a dialect needs a name, fromLogical and toLogical; for a type, use registerType');
      const known = this.dialects.get(dialect.name);
      if (known && known !== dialect) throw new SchemaError(`a dialect named "${dialect.name}" is already registered`);
      this.dialects.set(dialect.name, dialect);
    }
    return this;
  }

  /** Makes the name, in any case, a type in every schema of this process. Returns it, for `types.struct`. */
  registerType<T extends DataType>(definition: TypeDefinition & { readonly type: T }): T;
  registerType(definition: TypeDefinition): DataType;
  registerType({ name: given, type: base, dialects = {} }: TypeDefinition): DataType {
    if (typeof given !== 'string' || !base) throw new SchemaError('registerType needs a name and a type');
    const name = checkTypeName(given);
    const spellings = new Map(Object.entries(dialects));
    const type = { ...parseType(typeof base === 'string' ? base : formatType(base)), named: { name, spellings } };
    for (const [dialect, spelling] of spellings) {
      if (typeof spelling !== 'string' || !/^[a-z][^;\p{Cc}]*$/iu.test(spelling))
        throw new SchemaError(`the ${dialect} spelling of ${name} must be the name of one type`);
      within(`the type ${name}`, () => fromLogical(this.dialect(dialect), type));
    }
    const known = namedTypes.get(name);
    if (known && describe(known) !== describe(type))
      throw new SchemaError(`a type named ${name} is already registered, with another definition`);
    namedTypes.set(name, known ?? type);
    return known ?? type;
  }

  dialect(name: string): Dialect {
    const dialect = this.dialects.get(name);
    if (!dialect) throw new SchemaError(`there is no dialect "${name}"; use ${this.dialectNames.join(', ')}`);
    return dialect;
  }

  /** With `nullable`, the result is the type of a whole column that does or does not take nulls. */
  convert(type: string, { from, to, nullable }: { from: string; to: string; nullable?: boolean }): Conversion<string> {
    const logical = toLogical(this.dialect(from), type);
    const native = fromLogical(this.dialect(to), logical.type, nullable === undefined ? undefined : { nullable });
    return conversion(native.type, ...logical.losses, ...native.losses);
  }

  /** Converts every column into each dialect of `to`. Text is in DDL, or as the system `from` prints its columns. */
  convertSchema(
    schema: Schema | string,
    { from, to = this.dialectNames }: { from?: string; to?: string | readonly string[] } = {},
  ): ConvertedSchema {
    const wanted = [to].flat().map((name) => this.dialect(name));
    const columns = this.columnsOf(schema, from);
    return {
      schema: formatSchema(types.struct(columns.map(({ field }) => field))),
      columns: columns.map(({ field: { name, type, nullable }, from: source }) => {
        const converted = wanted.map((dialect) => {
          const native = within(`column "${name}"`, () => fromLogical(dialect, type, { nullable }));
          return [dialect.name, conversion(native.type, ...(source?.losses ?? []), ...native.losses)] as const;
        });
        return { name, type: formatType(type), nullable, from: source, to: Object.fromEntries(converted) };
      }),
    };
  }

  private columnsOf(schema: Schema | string, from: string | undefined): SourceColumn[] {
    if (typeof schema !== 'string') return schema.fields.map((field) => ({ field }));
    if (schema.length > MAX_SCHEMA_CHARACTERS)
      throw new SchemaError(`a schema may have ${MAX_SCHEMA_CHARACTERS} characters at most`);
    if (from === undefined) return this.columnsOf(parseSchema(schema), undefined);
    const dialect = this.dialect(from);
    const columns = dialect.parseColumns?.(schema) ?? splitColumns(schema);
    if (columns.length === 0) throw new SchemaError('the schema has no columns');
    return columns.map((column) => {
      const { type, losses } = within(`column "${column.name}"`, () => toLogical(dialect, column.type));
      return { field: { ...column, type }, from: { type: column.type, losses } };
    });
  }
}

function describe(type: DataType): string {
  return JSON.stringify([formatType(type), Array.from(type.named?.spellings ?? [], (pair) => pair.join()).sort()]);
}

function within<T>(place: string, convert: () => T): T {
  try {
    return convert();
  } catch (error) {
    throw error instanceof SchemaError ? new SchemaError(`${place}: ${error.message}`) : error;
  }
}

/** A user's type is found by its spelling only if the dialect lacks that, so it never takes over an ordinary type. */
function toLogical(dialect: Dialect, text: string): Conversion<DataType> {
  try {
    return dialect.toLogical(text);
  } catch (error) {
    const type = [...namedTypes.values()].find(({ named }) => fold(named?.spellings.get(dialect.name)) === fold(text));
    if (type && error instanceof SchemaError) return conversion(type);
    throw error;
  }
}

/** Undefined if the dialect has nothing for the type, which may be why the user has spelled it. */
function usualType(dialect: Dialect, type: DataType, column?: Column): Conversion<string> | undefined {
  return unlessSchemaError(() => dialect.fromLogical({ ...type, named: undefined }, column));
}

/** A sink's dialect follows a user's spellings itself, and checks them. For any other it is done here. */
function fromLogical(dialect: Dialect, type: DataType, column?: Column): Conversion<string> {
  const spelling = type.named?.spellings.get(dialect.name);
  if (spelling === undefined) return dialect.fromLogical(type, column);
  const usual = usualType(dialect, type, column);
  const caution = `${spelling} is a registered spelling, and may not hold every value`;
  if (!usual) return conversion(spelling, caution);
  const own = dialect.fromLogical(type, column);
  if (own.type !== usual.type) return conversion(own.type, caution, ...own.losses);
  const isUsual = [usual, usualType(dialect, type)].some((other) => fold(other?.type) === fold(spelling));
  return isUsual ? usual : conversion(spelling, caution, ...usual.losses);
}

function fold(spelling: string | undefined): string | undefined {
  return spelling?.replace(/\s/g, '').toLowerCase();
}
