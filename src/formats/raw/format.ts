// Each record's value as it is, in one column.
import { ConfigError } from '../../base/errors.js';
import type { BytesBuilder, StructBuilder } from '../../columns/builders.js';
import type { Decoder, Format } from '../../contracts/format.js';
import { types } from '../../types/constructors.js';
import { type Field, findByName, type Schema } from '../../types/data-types.js';
import { formatType } from '../../types/ddl.js';
import { isOriginColumn } from '../origin-columns.js';
import { RowDecoder, type RowReader } from '../row-decoder.js';
import { BadValue } from '../values/bad-value.js';
import { timeOptions } from '../values/options.js';
import { StringConverter } from '../values/strings.js';
import { checkUtf8 } from '../values/utf8.js';

export class RawFormat implements Format {
  constructor(private readonly column: string) {
    if (isOriginColumn(this.field))
      throw new ConfigError(`the raw format cannot fill ${column}, which is filled from the origin`);
  }

  /** It tells `onWriterSchema` of nothing: no record brings a schema, and the choice of BINARY or STRING is the user's. */
  decoder(schema: Schema): Decoder {
    const own = schema.fields.filter((field) => !isOriginColumn(field));
    const field = findByName(own, this.column);
    if (!field) {
      throw new ConfigError(
        `the raw format needs the column ${this.column} in the schema. Add it, or set the format's column.`,
      );
    }
    if (field.type.kind !== 'binary' && field.type.kind !== 'string') {
      throw new ConfigError(`the raw format needs ${field.name} to be BINARY or STRING, not ${formatType(field.type)}`);
    }
    const unfilled = own.find((other) => other !== field && !other.nullable);
    if (unfilled) throw new ConfigError(`the raw format leaves ${unfilled.name} empty, so it may not be NOT NULL`);
    return new RowDecoder(schema, timeOptions.parse({}), (row, isWanted) => rawReader(row, field, isWanted));
  }

  async writerSchemas(): Promise<Schema[]> {
    const origins = types.struct({
      _key: types.binary,
      _topic: types.string,
      _partition: types.int32,
      _offset: types.int64,
      _timestamp: types.timestamp,
    });
    return [types.struct([this.field, ...origins.fields])];
  }

  private get field(): Field {
    return { name: this.column, type: types.binary, nullable: true };
  }
}

function rawReader({ fields, children }: StructBuilder, field: Field, isWanted: (field: Field) => boolean): RowReader {
  const { name, type } = field;
  const column = children[fields.indexOf(field)] as BytesBuilder;
  const empty = children.filter((child, index) => child !== column && isWanted(fields[index]));
  const copier = new StringConverter(column, type.kind === 'string' ? type.maxLength : undefined);
  return {
    read(bytes, start, end, row) {
      try {
        if (type.kind === 'string') checkUtf8(bytes, start, end);
        copier.fromText(bytes, start, end, row);
      } catch (error) {
        throw error instanceof BadValue ? error.within(name) : error;
      }
      column.valid[row] = 1;
      for (const other of empty) other.setNull(row);
    },
  };
}
