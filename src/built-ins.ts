// The parts that a config can name. Each loads its driver only when a pipeline creates it.
import { fileCheckpoints } from '../checkpoints/file.js';
import { sharedCheckpoints } from '../checkpoints/shared.js';
import { consoleSink } from '../sinks/console/index.js';
import { fileDeadLetters, filesDialects, filesSink } from '../sinks/files/index.js';
import { kustoDialect, kustoSink } from '../sinks/kusto/index.js';
import { singlestoreDialect, singlestoreSink } from '../sinks/singlestore/index.js';
import { ytDialects, ytSink } from '../sinks/yt/index.js';
import { columnarFormats } from './formats/columnar/index.js';
import { csvFormats } from './formats/csv/index.js';
import { jsonFormat, jsonlFormat } from './formats/json/index.js';
import { kafkaFormats } from './formats/kafka-formats.js';
import { fileSources } from './sources/files/index.js';
import { kafkaSource } from './sources/kafka/index.js';
import { TypeRegistry } from './types/registry.js';

export const builtIns = {
  sources: [kafkaSource, ...fileSources],
  formats: [jsonFormat, jsonlFormat, ...csvFormats, ...kafkaFormats, ...columnarFormats],
  sinks: [singlestoreSink, kustoSink, ytSink, filesSink, consoleSink],
  checkpoints: [fileCheckpoints, ...sharedCheckpoints],
  deadLetters: [fileDeadLetters],
} as const;

/** Knows Spark's dialect and those of the built-in sinks, and takes more. */
export const registry = new TypeRegistry().register(singlestoreDialect, kustoDialect, ...ytDialects, ...filesDialects);
