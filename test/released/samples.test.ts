// Whatever an earlier version has stored, this one goes on from, with no row lost or repeated.
import { expect, test } from 'vitest';
import { FORMATS, type Format, versionsInSource } from './formats.js';
import { readSamples } from './samples.js';
import { STORIES } from './stories.js';
import { World } from './world.js';

const samples = readSamples();

test('every version of every stored format has a sample', () => {
  const versions = versionsInSource();
  const unlisted = 'Name each file that has a format version in test/released/formats.ts, and the format in a story';
  expect([...versions.keys()].sort(), unlisted).toEqual(Object.values(FORMATS).sort());
  for (const [format, file] of Object.entries(FORMATS)) {
    const sampled = new Set(samples.flatMap(({ formats }) => formats[format as Format] ?? []));
    const wanted = new Set(Array.from({ length: versions.get(file) ?? 0 }, (_, index) => index + 1));
    expect(sampled, `Run \`npm run samples\` to add a sample of the ${format}`).toEqual(wanted);
  }
});

test.each(samples)('a pipeline resumes from $file', async ({ story, config, stored }) => {
  const world = await World.start(config);
  await world.restore(stored);
  await STORIES[story].resume(world);
});
