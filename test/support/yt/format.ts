import { fail } from './errors.js';
import { Fields } from './fields.js';
import { parseJsonValues, writeJson } from './json.js';
import { attributesOf, bare, type Yson } from './model.js';
import { parseYson, parseYsonFragment } from './yson-reader.js';
import { hex, writeYson } from './yson-writer.js';

/** Modes that are modelled in their default form only. */
const FIXED = {
  string_keyed_dict_mode: 'positional',
  decimal_mode: 'binary',
  time_mode: 'binary',
  uuid_mode: 'binary',
};
const NULL_TO_ENTITY = 'enable_null_to_yson_entity_conversion';
const SHARED = ['format', NULL_TO_ENTITY, 'complex_type_mode', 'skip_null_values', ...Object.keys(FIXED)];

/** Settings of the official client's own parser, which it sends along. */
const CLIENT_SIDE = ['ignore_inner_attributes', 'always_create_attributes', 'lazy', 'sort_keys'];

export class Format {
  readonly json: boolean;
  readonly named: boolean;
  readonly skipNulls: boolean;
  /** Whether a dynamic table stores a null in a `yson` column as the value `#`. */
  readonly nullsToEntities: boolean;
  private readonly binary: boolean;
  private readonly encodeUtf8: boolean;

  constructor(description: Yson) {
    const name = bare(description);
    if (name !== 'json' && name !== 'yson') fail(`Unsupported format ${writeYson(name)}`);
    this.json = name === 'json';
    const settings = new Fields(attributesOf(description), `the ${name} format`);
    settings.only([...SHARED, ...(this.json ? ['encode_utf8'] : CLIENT_SIDE)]);
    for (const [mode, value] of Object.entries(FIXED)) settings.choice(mode, [value], value);
    this.named = settings.choice('complex_type_mode', ['named', 'positional'], 'named') === 'named';
    this.skipNulls = settings.flag('skip_null_values');
    this.nullsToEntities = settings.flag(NULL_TO_ENTITY, true);
    this.binary = settings.choice('format', ['binary', 'text', 'pretty'], 'binary') === 'binary';
    this.encodeUtf8 = settings.flag('encode_utf8', true);
  }

  get contentType(): string {
    return this.json ? 'application/json' : `application/x-yt-yson-${this.binary ? 'binary' : 'text'}`;
  }

  parse(data: Buffer): Yson {
    if (!this.json) return parseYson(data);
    const values = this.parseRows(data);
    return values.length === 1 ? values[0] : fail(`Expected one JSON value, found ${values.length}`);
  }

  parseRows(data: Buffer): Yson[] {
    return this.json ? parseJsonValues(data, this.encodeUtf8) : parseYsonFragment(data);
  }

  write(value: Yson): Buffer {
    if (this.json) return Buffer.from(writeJson(value, this.encodeUtf8));
    return Buffer.from(writeYson(value, this.binary), 'latin1');
  }

  writeRow(row: Yson): Buffer {
    if (this.json) return Buffer.from(`${writeJson(row, this.encodeUtf8)}\n`);
    return Buffer.from(writeYson(row, this.binary) + (this.binary ? ';' : ';\n'), 'latin1');
  }

  /** Always ASCII. */
  writeHeader(value: Yson): string {
    return this.json ? writeJson(value).replace(/[^ -~]/g, (letter) => `\\u00${hex(letter)}`) : writeYson(value);
  }
}

export const JSON_FORMAT = new Format('json');
export const YSON_FORMAT = new Format('yson');
