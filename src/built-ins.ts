// The parts that a config can name. Each loads its driver only when a pipeline creates it.
import { azureBlobCheckpoints } from '../checkpoints/azure-blob/index.js';
import { fileCheckpoints } from '../checkpoints/file.js';
import { sqlCheckpoints } from '../checkpoints/sql/index.js';
import { consoleSink } from '../sinks/console/index.js';
import { fileDeadLetters, filesDialects, filesSink } from '../sinks/files/index.js';
import { kustoDialect, kustoSink } from '../sinks/kusto/index.js';
import { singlestoreDialect, singlestoreSink } from '../sinks/singlestore/index.js';
import { ytDialects, ytSink } from '../sinks/yt/index.js';
import { avroFormat } from './formats/avro/index.js';
import { columnarFormats } from './formats/columnar/index.js';
import { connectFormat } from './formats/connect/index.js';
import { csvFormats } from './formats/csv/index.js';
import { jsonFormat, jsonlFormat } from './formats/json/index.js';
import { rawFormat } from './formats/raw/index.js';
import { filesSource } from './sources/files/index.js';
import { kafkaDeadLetters } from './sources/kafka/dead-letters/index.js';
import { kafkaSource } from './sources/kafka/index.js';
import { TypeRegistry } from './types/registry.js';

export const builtIns = {
  sources: [kafkaSource, filesSource],
  formats: [jsonFormat, jsonlFormat, ...csvFormats, avroFormat, connectFormat, rawFormat, ...columnarFormats],
  sinks: [singlestoreSink, kustoSink, ytSink, filesSink, consoleSink],
  checkpoints: [fileCheckpoints, sqlCheckpoints, azureBlobCheckpoints],
  deadLetters: [fileDeadLetters, kafkaDeadLetters],
} as const;

/** Knows Spark's dialect and those of the built-in sinks, and takes more. */
export const registry = new TypeRegistry().register(singlestoreDialect, kustoDialect, ...ytDialects, ...filesDialects);
