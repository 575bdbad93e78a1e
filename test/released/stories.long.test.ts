// Tells each story with this version, and resumes from a copy of what it leaves. Under `npm run samples` it also keeps
// that copy, if the story has no sample with today's format versions.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { expect, test } from 'vitest';
import { ROOT } from '../support/stack/tools.js';
import { FORMATS, versionsInSource } from './formats.js';
import { readSamples, SAMPLES, type Sample } from './samples.js';
import { STORIES } from './stories.js';
import { World } from './world.js';

const versions = versionsInSource();

test.each(Object.entries(STORIES))('%s', async (name, story) => {
  const { config } = story;
  const first = await World.start(config);
  await story.tell(first);
  const formats = Object.fromEntries(story.formats.map((format) => [format, versions.get(FORMATS[format])]));
  const text = JSON.stringify(
    { story: name, formats, config, stored: await first.capture() } satisfies Sample,
    null,
    2,
  );
  for (const local of [ROOT, first.systems.disk.folder]) expect(text).not.toContain(local);

  const second = await World.start(config);
  await second.restore(JSON.parse(text).stored);
  await story.resume(second);

  const earlier = readSamples().filter((sample) => sample.story === name);
  const isNew = !earlier.some((sample) => isDeepStrictEqual(sample.formats, formats));
  if (isNew && process.env.npm_lifecycle_event === 'samples')
    writeFileSync(join(SAMPLES, `${name}.${earlier.length + 1}.json`), text, { flag: 'wx' });
});
