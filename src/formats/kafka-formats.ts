import { avroFormat } from './avro/index.js';
import { connectFormat } from './connect/index.js';
import { rawFormat } from './raw/index.js';

export const kafkaFormats = [avroFormat, connectFormat, rawFormat] as const;
