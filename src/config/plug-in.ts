// A sink from another package or file. It is loaded with `require`, which takes ES modules too, because a config is
// checked synchronously, the plug-in's options included.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { isAbsolute, join, resolve } from 'node:path';
import { codeOf, messageOf } from '../base/errors.js';
import type { Part } from '../contracts/part.js';
import type { Sink, SinkContext } from '../contracts/sink.js';
import { choices, isMap, nearest } from './problems.js';

type SinkPart = Part<Sink, SinkContext>;

const PACKAGE = /^((?:@[\w.~-]+\/)?\w[\w.~-]*)(\/.+)?$/;
const LOAD_FAULTS: Readonly<Record<string, string | undefined>> = {
  ERR_REQUIRE_ASYNC_MODULE: "it has a top-level await. Move that into the sink's create",
  ERR_REQUIRE_ESM: 'this Node.js cannot require an ES module. Use 20.19 or a later 20, or 22.12 or later',
};

/** Gives the sink, or what is wrong with `type`, to follow that key's name. */
export function loadSink(type: string, directory: string, builtIn: readonly string[]): SinkPart | string {
  const require = createRequire(join(resolve(directory), 'config'));
  const isFile = /^\.\.?[/\\]/.test(type) || isAbsolute(type);
  const misspelt = !isFile && nearest(type, builtIn) ? choices(type, builtIn) : undefined;
  try {
    const path = isFile || (PACKAGE.test(type) && !isBuiltin(type)) ? find(type, require) : undefined;
    if (path === undefined && isFile) return `names no file; the path starts at ${resolve(directory)}`;
    if (path === undefined) {
      const others = `a package that is installed for ${resolve(directory)}, or a file such as ./my-sink.js`;
      return misspelt ?? `${choices(type, builtIn)}, ${others}`;
    }
    const exported: unknown = require(path);
    const sink = [isMap(exported) ? exported.default : undefined, exported].find(isSink);
    return sink ?? misspelt ?? 'names a module without a sink. It must have: export default defineSink({ ... })';
  } catch (error) {
    const reason = LOAD_FAULTS[codeOf(error) ?? ''] ?? messageOf(error).split('\n')[0];
    return misspelt ?? `names a module that cannot be loaded: ${reason}`;
  }
}

function isSink(value: unknown): value is SinkPart {
  return (
    isMap(value) &&
    typeof value.type === 'string' &&
    typeof value.create === 'function' &&
    isMap(value.options) &&
    typeof value.options.safeParse === 'function'
  );
}

function find(type: string, require: NodeJS.Require): string | undefined {
  try {
    return require.resolve(type);
  } catch (error) {
    // With a path, the package is there but its entry is not, as when it has not been built.
    if (codeOf(error) === 'MODULE_NOT_FOUND' && !(isMap(error) && error.path)) return undefined;
    const entry = codeOf(error) === 'ERR_PACKAGE_PATH_NOT_EXPORTED' ? importEntry(type, require) : undefined;
    if (entry === undefined) throw error;
    return entry;
  }
}

/** `require.resolve` does not see an export that is for `import` alone, and `import.meta.resolve` takes no folder. */
function importEntry(type: string, require: NodeJS.Require): string | undefined {
  const [, name = '', subpath = ''] = PACKAGE.exec(type) ?? [];
  const manifests = require.resolve.paths(type)?.map((folder) => join(folder, name, 'package.json'));
  const manifest = manifests?.find((path) => existsSync(path));
  if (!manifest) return undefined;
  const { exports } = JSON.parse(readFileSync(manifest, 'utf8')) as { exports?: unknown };
  let target: unknown = isMap(exports) ? (exports[`.${subpath}`] ?? (subpath ? undefined : exports)) : undefined;
  while (isMap(target)) target = Object.entries(target).find(([key]) => /^(node|import|default)$/.test(key))?.[1];
  return typeof target === 'string' ? join(manifest, '..', target) : undefined;
}
