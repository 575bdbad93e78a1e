// A sink from another package or file. It is loaded with `require`, which takes ES modules too, because a config is
// checked synchronously, the plug-in's options included.
import { createRequire, isBuiltin } from 'node:module';
import { isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { codeOf, messageOf } from '../base/errors.js';
import { isObject } from '../base/json.js';
import type { Part } from '../contracts/part.js';
import type { Sink, SinkContext } from '../contracts/sink.js';
import { choices, nearest } from './problems.js';

type SinkPart = Part<Sink, SinkContext>;

const PACKAGE = /^(@[\w.~-]+\/)?\w[\w.~-]*(\/.+)?$/;
const LOAD_FAULTS: Readonly<Record<string, string | undefined>> = {
  ERR_REQUIRE_ASYNC_MODULE: "it has a top-level await. Move that into the sink's create",
  ERR_REQUIRE_ESM: 'this Node.js cannot require an ES module. Use 20.19 or a later 20, or 22.12 or later',
};

/** Gives the sink, or a problem that completes the sentence "sinks[0].type ...". */
export function loadSink(type: string, directory: string, builtIn: readonly string[]): SinkPart | string {
  const parent = join(resolve(directory), 'config');
  const isFile = /^\.\.?[/\\]/.test(type) || isAbsolute(type);
  const misspelt = !isFile && nearest(type, builtIn) ? choices(type, builtIn) : undefined;
  try {
    const path = isFile || (PACKAGE.test(type) && !isBuiltin(type)) ? find(type, parent) : undefined;
    if (path === undefined && isFile) return `names no file; the path starts at ${resolve(directory)}`;
    if (path === undefined) {
      const others = `a package that is installed for ${resolve(directory)}, or a file such as ./my-sink.js`;
      return misspelt ?? `${choices(type, builtIn)}, ${others}`;
    }
    const exported: unknown = createRequire(parent)(path);
    const sink = [isObject(exported) ? exported.default : undefined, exported].find(isSink);
    return sink ?? misspelt ?? 'names a module without a sink. It must have: export default defineSink({ ... })';
  } catch (error) {
    const reason = LOAD_FAULTS[codeOf(error) ?? ''] ?? messageOf(error).split('\n')[0];
    return misspelt ?? `names a module that cannot be loaded: ${reason}`;
  }
}

function isSink(value: unknown): value is SinkPart {
  return (
    isObject(value) &&
    typeof value.type === 'string' &&
    typeof value.create === 'function' &&
    isObject(value.options) &&
    typeof value.options.safeParse === 'function'
  );
}

function find(type: string, parent: string): string | undefined {
  try {
    return createRequire(parent).resolve(type);
  } catch (error) {
    // With a path, the package is there but its entry is not, as when it has not been built.
    if (codeOf(error) === 'MODULE_NOT_FOUND' && !(isObject(error) && error.path)) return undefined;
    if (codeOf(error) !== 'ERR_PACKAGE_PATH_NOT_EXPORTED') throw error;
    // `require.resolve` does not see an export that is for `import` alone, and `import.meta.resolve` takes no folder.
    const esm = createRequire(import.meta.url)('import-meta-resolve') as typeof import('import-meta-resolve');
    return fileURLToPath(esm.resolve(type, pathToFileURL(parent).href));
  }
}
