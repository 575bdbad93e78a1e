import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './stack/tools.js';

/** The text of the block that a page of the manual fences as "yaml NAME". */
export function namedExample(page: string, name: string): string {
  const [, after] = readFileSync(join(ROOT, 'docs', page), 'utf8').split(`\`\`\`yaml ${name}\n`);
  if (after === undefined) throw new Error(`${page} has no example named ${name}`);
  return after.slice(0, after.indexOf('```'));
}
