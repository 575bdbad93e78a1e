import { SchemaError } from './data-types.js';
import { type Conversion, type Dialect, sparkDialect } from './dialect.js';

/** Converts a type from any dialect to any other, through the logical types. */
export class TypeRegistry {
  private readonly dialects = new Map<string, Dialect>([[sparkDialect.name, sparkDialect]]);

  register(...dialects: readonly Dialect[]): this {
    for (const dialect of dialects) {
      const known = this.dialects.get(dialect.name);
      if (known && known !== dialect) throw new SchemaError(`a dialect named "${dialect.name}" is already registered`);
      this.dialects.set(dialect.name, dialect);
    }
    return this;
  }

  dialect(name: string): Dialect {
    const dialect = this.dialects.get(name);
    if (!dialect) throw new SchemaError(`there is no dialect "${name}"; use ${[...this.dialects.keys()].join(', ')}`);
    return dialect;
  }

  convert(type: string, { from, to }: { from: string; to: string }): Conversion<string> {
    const logical = this.dialect(from).toLogical(type);
    const native = this.dialect(to).fromLogical(logical.type);
    return { type: native.type, losses: [...logical.losses, ...native.losses] };
  }
}
