// test/released/listing.txt: all that users rely on, one fact on each line. Lines are added here, and never taken away.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { commandEntries, monitorEntries } from './command-line.js';
import { configEntries } from './config.js';
import { exportEntries } from './exports.js';

const LISTING = new URL('../../test/released/listing.txt', import.meta.url);
const SAMPLES = new URL('samples/', LISTING);

/** With a hash of its content, so that a sample cannot be edited or made afresh unnoticed. */
function sampleEntries(): string[] {
  return readdirSync(SAMPLES).map((name) => {
    const content = JSON.stringify(JSON.parse(readFileSync(new URL(name, SAMPLES), 'utf8')));
    return `sample ${name} ${createHash('sha256').update(content).digest('hex').slice(0, 16)}`;
  });
}

export async function currentEntries(): Promise<string[]> {
  const parts = [exportEntries(), configEntries(), await commandEntries(), await monitorEntries(), sampleEntries()];
  return [...new Set(parts.flat())];
}

export function listedEntries(): string[] {
  return readFileSync(LISTING, 'utf8').split('\n').filter(Boolean);
}

const without = (entries: readonly string[], others: readonly string[]): string[] =>
  entries.filter((entry) => !others.includes(entry));

/** Says what is wrong and what to do, or nothing if the listing holds. */
export function compare(listed: readonly string[], current: readonly string[]): string {
  const section = (advice: string, entries: string[]): string[] =>
    entries.length > 0 ? [advice, ...entries.map((entry) => `  ${entry}`)] : [];
  return [
    ...section(
      'These have gone or changed, which can break users. Bring them back. If every use of them still works, or the break is meant, delete their lines from test/released/listing.txt by hand:',
      without(listed, current),
    ),
    ...section('These are new. Run `npm run docs` to add them to the listing:', without(current, listed)),
  ].join('\n');
}

/** Adds what is new, and gives what is then still wrong. */
export async function extendListing(): Promise<string> {
  const current = await currentEntries();
  const entries = [...new Set([...listedEntries(), ...current])].sort();
  writeFileSync(LISTING, `${entries.join('\n')}\n`);
  return compare(entries, current);
}
