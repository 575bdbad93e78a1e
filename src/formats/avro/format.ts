import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { ConfigError, codeOf } from '../../base/errors.js';
import type { Decoder, Format } from '../../contracts/format.js';
import { type RecordSet, SPAN } from '../../contracts/source.js';
import type { Schema } from '../../types/data-types.js';
import { guardedDecoder, MalformedRecord, wrongSetting } from '../writer-schemas/guard.js';
import { distinct, InvalidSchema } from '../writer-schemas/schemas.js';
import { writerSchemaOf } from './columns.js';
import type { AvroOptions } from './options.js';
import { AvroReader, checkRecord } from './reader.js';
import { Registry } from './registry.js';
import { RegistryClient } from './registry-client.js';
import { type AvroType, SchemaParser } from './schema.js';
import { GivenWriter, RegistryWriters, type Writer, type Writers } from './writers.js';

export class AvroFormat implements Format {
  private readonly writers: Writers;

  constructor(
    private readonly options: AvroOptions,
    directory: string,
  ) {
    const { registry, schema, framed, guard } = options;
    this.writers = registry
      ? new RegistryWriters(new Registry(new RegistryClient(registry, options, directory)), guard)
      : new GivenWriter(givenSchema(schema, directory), framed);
  }

  decoder(schema: Schema, onWriterSchema: (writerSchema: Schema) => void): Decoder {
    const { options, writers } = this;
    return guardedDecoder(
      schema,
      options,
      (row, isWanted, losses) => new AvroReader(writers, onWriterSchema, row, isWanted, options, losses),
    );
  }

  async writerSchemas(sample: readonly RecordSet[], topics: readonly string[]): Promise<Schema[]> {
    const { writers } = this;
    const seen = new Set<Writer>();
    const faults = new Set<string>();
    let repeated: { topic: string; malformed: MalformedRecord } | undefined;
    for (const records of sample) {
      await writers.lookUp(records);
      for (let index = 0; index < records.count; index++) {
        if (records.spans[index * SPAN.size + SPAN.valueStart] < 0) continue;
        try {
          const writer = writers.of(records, index);
          if (seen.has(writer)) continue;
          checkRecord(writer, records.bytes, writers.body, records.spans[index * SPAN.size + SPAN.valueEnd]);
          seen.add(writer);
        } catch (error) {
          if (!(error instanceof MalformedRecord)) throw error;
          if (faults.has(error.fault.key)) repeated ??= { topic: records.topic, malformed: error };
          faults.add(error.fault.key);
        }
      }
    }
    if (seen.size > 0)
      return distinct([...seen].sort((a, b) => a.rank - b.rank).map(({ type }) => writerSchemaOf(type)));
    // The checkpoint keeps what this gives, so it must not come from a wrong registry.
    if (repeated && this.options.guard) throw wrongSetting(repeated.topic, repeated.malformed);
    return distinct((await writers.latest(topics)).map(writerSchemaOf));
  }

  async close(): Promise<void> {
    this.writers.close();
  }
}

function givenSchema(given: AvroOptions['schema'], directory: string): AvroType {
  const isFile = typeof given === 'string' && !/^\s*[{["]/.test(given);
  const text =
    typeof given !== 'string'
      ? JSON.stringify(given, withNullTypes)
      : isFile
        ? readText(resolve(directory, given))
        : given;
  try {
    return new SchemaParser().parse(text);
  } catch (error) {
    if (!(error instanceof InvalidSchema)) throw error;
    throw new ConfigError(`the Avro schema${isFile ? ` in ${given}` : ''} is wrong: ${error.message}`);
  }
}

/** In YAML, `type: [null, string]` holds a null where the word was meant. */
function withNullTypes(key: string, value: unknown): unknown {
  return value === null && /^(\d+|type|items|values)$/.test(key) ? 'null' : value;
}

/** Editors on Windows save UTF-8 with a mark, and PowerShell saves UTF-16. */
function readText(path: string): string {
  try {
    const bytes = readFileSync(path);
    const encoding =
      bytes[0] === 0xff || bytes[1] === 0 ? 'utf-16le' : bytes[0] === 0xfe || bytes[0] === 0 ? 'utf-16be' : 'utf-8';
    return new TextDecoder(encoding).decode(bytes);
  } catch (error) {
    throw new ConfigError(`the format's schema is not JSON, and the file ${path} cannot be read (${codeOf(error)})`);
  }
}
