import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Format } from './formats.js';
import type { Config, Stored } from './world.js';

export const SAMPLES = join(import.meta.dirname, 'samples');

/** What one version of Weir left behind in a story. Its file is `STORY.N.json`, and is never changed. */
export interface Sample {
  readonly story: string;
  readonly formats: Partial<Record<Format, number>>;
  readonly config: Config;
  readonly stored: Stored;
}

export function readSamples(): (Sample & { file: string })[] {
  return readdirSync(SAMPLES)
    .sort()
    .map((file) => ({ file, ...JSON.parse(readFileSync(join(SAMPLES, file), 'utf8')) }));
}
