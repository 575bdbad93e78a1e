// On a damaged page, parquet-wasm panics inside a microtask of its own. That would end the whole process, and leave the
// library's memory in disorder for other files. So a reader has a copy of its own, whose microtasks it can watch.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { compileFunction } from 'node:vm';
import type wasm from 'parquet-wasm/node';

export class ParquetLibrary {
  readonly wasm = {} as typeof wasm;
  /** Once this is set, the copy must not be used again. */
  hasFailed = false;
  private reject: (error: unknown) => void = () => {};

  constructor() {
    const require = createRequire(import.meta.url);
    const filename = require.resolve('parquet-wasm/node');
    const watched = (task: () => void): void =>
      queueMicrotask(() => {
        try {
          if (!this.hasFailed) task();
        } catch (error) {
          this.fail(new Error('its data is damaged', { cause: error }));
        }
      });
    const load = compileFunction(
      readFileSync(filename, 'utf8'),
      ['exports', 'require', '__dirname', 'queueMicrotask'],
      { filename },
    );
    load(this.wasm, require, dirname(filename), watched);
  }

  /** Waits for the library, or for `fail`, after which it would never answer. */
  watch<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.reject = reject;
      work.then(resolve, reject);
    });
  }

  fail(error: unknown): void {
    this.hasFailed = true;
    this.reject(error);
  }
}
