import { dirname, join, relative, resolve } from 'node:path';
import type { Plugin } from 'vite';
import { ROOT } from '../stack/tools.js';

export const DIST = join(ROOT, 'dist');
const PRODUCT = /^(src|sinks|checkpoints|clients)\//;

/** Tests import the source and get its build. Node loads that by itself, and runs it faster than what Vitest compiles. */
export const builtProduct: Plugin = {
  name: 'built-product',
  enforce: 'pre',
  resolveId(specifier, importer) {
    if (!importer || !specifier.startsWith('.')) return undefined;
    const path = relative(ROOT, resolve(dirname(importer), specifier));
    return PRODUCT.test(path) ? join(DIST, path) : undefined;
  },
};
