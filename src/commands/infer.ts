import { dirname, resolve } from 'node:path';
import { WeirError } from '../base/errors.js';
import { readConfigFile } from '../config/config-file.js';
import { isMap, Problems } from '../config/problems.js';
import { formatOfPath, validateConfig } from '../config/validate.js';
import { type Inferred, inferSchema } from '../engine/schema/inference.js';
import { makeSource } from '../pipeline/assemble.js';
import { partContext } from '../pipeline/pipeline.js';
import { MemoryStore } from '../storage/memory-store.js';

/** Samples the source of a config, or a data file. It changes nothing, and needs nothing of the config but `source`. */
export async function inferFrom(path: string): Promise<Inferred> {
  const { source: given, locate } = sourceIn(path);
  const config = validateConfig({ name: 'infer', source: given, sinks: ['console'] }, new Problems(locate), true);
  const context = partContext(config.name, { directory: dirname(path) });
  const { source, format } = await makeSource(config, context, new MemoryStore(), () => undefined);
  try {
    const inferred = await inferSchema(source, format, await source.list());
    if (!inferred) throw new WeirError('the source holds no record to take a schema from');
    return inferred;
  } finally {
    await Promise.allSettled([source.close(), format.close?.()]);
  }
}

function sourceIn(path: string): { source: unknown } & Partial<ReturnType<typeof readConfigFile>> {
  if (formatOfPath(path) && !isConfigInJson(path)) return { source: { type: 'files', path: resolve(path) } };
  const { config, locate } = readConfigFile(path, process.env);
  return { source: isMap(config) ? config.source : undefined, locate };
}

function isConfigInJson(path: string): boolean {
  try {
    const { config } = path.endsWith('.json') ? readConfigFile(path, process.env) : { config: undefined };
    return isMap(config) && isMap(config.source) && Array.isArray(config.sinks);
  } catch {
    return false;
  }
}
