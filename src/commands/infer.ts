import { dirname, resolve } from 'node:path';
import { WeirError } from '../base/errors.js';
import { isObject } from '../base/json.js';
import { readConfigFile } from '../config/config-file.js';
import { Problems } from '../config/problems.js';
import { formatOfPath, validateConfig } from '../config/validate.js';
import { type Inferred, inferSchema } from '../engine/schema/inference.js';
import { partContext } from '../pipeline/load.js';
import { PipelineView } from '../pipeline/view.js';
import { MemoryStore } from '../storage/memory-store.js';
import { formatSchema, formatType } from '../types/ddl.js';
import { printText } from './print.js';
import { indented } from './text-table.js';

export async function infer(file: string, { json }: { json?: boolean }): Promise<void> {
  const { schema, origin } = await inferFrom(file);
  const columns = schema.fields.map(({ name, type }) => ({ name, type: formatType(type) }));
  const lines = schema.fields.map((field) => formatSchema({ ...schema, fields: [field] }));
  // In a block of YAML nothing is special, but a config would still fill in `${`.
  const block = lines.join(',\n').replaceAll('${', () => '$${');
  const yaml = `# Taken from ${origin}.\nschema: |\n${indented([block])[0]}`;
  printText(json ? JSON.stringify({ schema: formatSchema(schema), columns }) : yaml);
}

/** Samples the source of a config, or a data file. Of a config it uses only `source`, so it reads no checkpoint. */
function inferFrom(path: string): Promise<Inferred> {
  const { source: given, locate } = sourceIn(path);
  const valid = validateConfig({ name: 'infer', source: given, sinks: ['console'] }, new Problems(locate), true);
  const config = { ...valid, checkpoint: () => new MemoryStore() };
  return PipelineView.use({ config, context: partContext(config.name, { directory: dirname(path) }) }, async (view) => {
    const { source, format } = await view.source(undefined);
    const inferred = await inferSchema(source, format, await source.list());
    if (!inferred) throw new WeirError('the source holds no record to take a schema from');
    return inferred;
  });
}

function sourceIn(path: string): { source: unknown } & Partial<ReturnType<typeof readConfigFile>> {
  if (formatOfPath(path) && !isConfigInJson(path)) return { source: { type: 'files', path: resolve(path) } };
  const { config, locate } = readConfigFile(path, process.env);
  return { source: isObject(config) ? config.source : undefined, locate };
}

function isConfigInJson(path: string): boolean {
  try {
    const { config } = path.endsWith('.json') ? readConfigFile(path, process.env) : { config: undefined };
    return isObject(config) && isObject(config.source) && Array.isArray(config.sinks);
  } catch {
    return false;
  }
}
