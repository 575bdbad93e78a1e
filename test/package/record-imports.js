// Preloaded with --import. It appends all that is imported or required to the file that IMPORTS names.
import { appendFileSync } from 'node:fs';
import Module, { register } from 'node:module';
import { isMainThread } from 'node:worker_threads';

function record(specifier, parent) {
  if (!parent?.includes('/node_modules/')) appendFileSync(process.env.IMPORTS, `${specifier}\n`);
}

export function resolve(specifier, context, next) {
  record(specifier, context.parentURL);
  return next(specifier, context);
}

if (isMainThread) {
  register(import.meta.url);
  // On Node.js 20 the hook does not see `require`.
  const resolveFilename = Module._resolveFilename;
  Module._resolveFilename = (specifier, parent, ...rest) => {
    record(specifier, parent?.filename);
    return resolveFilename.call(Module, specifier, parent, ...rest);
  };
}
