import { mkdirSync, readdirSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { idRecords, type Overrides, TestPipeline } from '../../support/fixtures.js';

export const lines = (from: number, until = from + 1) => `${idRecords(from, until).join('\n')}\n`;

/** A pipeline that reads the folder `in`, and takes files as soon as they are there. */
export class Drop extends TestPipeline {
  private clock = Date.now() / 1000 - 3600;

  constructor(defaults: Overrides = {}) {
    super(undefined, {
      ...defaults,
      source: { type: 'files', path: 'in', format: 'json', settleTime: 0, ...defaults.source } as Overrides['source'],
    });
    mkdirSync(this.path('in'));
  }

  /** Each file is dated about an hour ago, and later than the one before. */
  put(name: string, content: string | Uint8Array): this {
    const path = this.path(join('in', name));
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    this.clock += 0.01;
    utimesSync(path, this.clock, this.clock);
    return this;
  }

  said(pattern: RegExp): string[] {
    return this.logs.filter((message) => pattern.test(message));
  }

  get checkpointBytes(): number {
    const folder = this.path('.weir');
    return readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .map((name) => statSync(join(folder, name)))
      .reduce((sum, status) => sum + (status.isFile() ? status.size : 0), 0);
  }
}
