// What a test file needs is read from its text and its helpers' text, so that no list has to be kept.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { ROOT } from '../stack/tools.js';

const TESTS = join(ROOT, 'test');

/** By their paths from the root. */
export function testFiles(): string[] {
  return readdirSync(TESTS, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.test.ts'))
    .map((name) => `test/${name}`);
}

/** The text of these files, and of all under test/ that they import, directly or not. */
function textBehind(files: readonly string[]): string {
  const paths = new Set(files.map((file) => resolve(ROOT, file)));
  let all = '';
  for (const path of paths) {
    const text = readFileSync(path, 'utf8');
    all += text;
    for (const [, specifier] of text.matchAll(/(?:from |import ?\(?)'(\.[^']*)\.js'/g)) {
      const imported = join(dirname(path), `${specifier}.ts`);
      if (imported.startsWith(TESTS) && existsSync(imported)) paths.add(imported);
    }
  }
  return all;
}

/** A mocked module, a setting of zod or a registered dialect would stay in force for the files that run after this one. */
export function needsOwnProcess(file: string): boolean {
  return /\b(vi\.(mock|doMock|resetModules)|z\.config)\(|registry\.register\(\{/.test(textBehind([file]));
}

/** The keys that these files ask of the global set-up. */
export function injectedBy(files: readonly string[]): Set<string> {
  return new Set([...textBehind(files).matchAll(/\binject\('(\w+)'\)/g)].map(([, key]) => key));
}
