import { isUtf8 } from 'node:buffer';
import { mkdirSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { newFolder } from '../../support/fixtures.js';
import { LONG_AGO, renaming, type System } from './system.js';

type Files = Record<string, string | { base64: string }>;

/** Stands for the pipeline's folder, whose path the log of files holds. */
const FOLDER = '<folder>';

export class Disk implements System<Files> {
  readonly folder = newFolder();
  readonly variables = {};

  write(name: string, content: string | Buffer): void {
    const path = join(this.folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    utimesSync(path, LONG_AGO, LONG_AGO);
  }

  async capture(): Promise<Files> {
    const files = readdirSync(this.folder, { recursive: true, encoding: 'utf8' })
      .filter((name) => statSync(join(this.folder, name)).isFile())
      .sort()
      .map((name) => {
        const bytes = readFileSync(join(this.folder, name));
        return [name, isUtf8(bytes) ? bytes.toString() : { base64: bytes.toString('base64') }];
      });
    return renaming(Object.fromEntries(files), { [this.folder]: FOLDER });
  }

  async restore(files: Files): Promise<undefined> {
    for (const [name, content] of Object.entries(renaming(files, { [FOLDER]: this.folder })))
      this.write(name, typeof content === 'string' ? content : Buffer.from(content.base64, 'base64'));
  }
}
