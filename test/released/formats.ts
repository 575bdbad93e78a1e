// The stored formats, and the version of each that the source has now.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/stack/tools.js';

/** The file in which each format's version stands. Samples go by the names, so those stay when a file moves. */
export const FORMATS = {
  checkpoint: 'src/engine/checkpoint.ts',
  'checkpoint table': 'checkpoints/sql/store.ts',
  'commit log': 'src/storage/staged-commit.ts',
  'place id': 'src/storage/place-id.ts',
  'backfill ends': 'src/pipeline/backfill.ts',
  'log of files': 'src/sources/files/log-format.ts',
  'progress rows': 'sinks/singlestore/progress.ts',
  'progress attribute': 'sinks/yt/progress.ts',
  'altering attribute': 'sinks/yt/table.ts',
  'kusto mark': 'sinks/kusto/owner-marker.ts',
  'letter in a file': 'sinks/files/dead-letters.ts',
  'letter in a topic': 'src/sources/kafka/dead-letters/messages.ts',
  'letter tallies': 'src/sources/kafka/dead-letters/tallies.ts',
  'replay ledger': 'src/commands/dead-letters/replay-log.ts',
};
export type Format = keyof typeof FORMATS;

/** By file, the constants with a name such as FORMAT_VERSION. */
export function versionsInSource(): Map<string, number> {
  const files = ['src', 'sinks', 'checkpoints', 'clients'].flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith('.ts'))
      .map((name) => `${folder}/${name}`),
  );
  return new Map(
    files.flatMap((file) => {
      const found = /\bconst \w*(?:FORMAT|ALTERING)_VERSION = (\d+)/.exec(readFileSync(join(ROOT, file), 'utf8'));
      return found ? [[file, Number(found[1])]] : [];
    }),
  );
}
