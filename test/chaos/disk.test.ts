import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { newFolder } from '../support/local.js';
import { run } from '../support/stack/tools.js';
import { smallDisk } from './disk.js';

const WRITE = `fs.promises.open(process.argv[1], 'w').then((file) => file.writeFile('text'))
  .then(() => console.log('written'), (error) => console.log(error.code))`;

// The short chaos run uses the mounted disk, wherever that can be had.
test('where no file system can be mounted, the imitation is full when told, and says what it is', async () => {
  vi.stubEnv('PATH', newFolder());
  onTestFinished(() => void vi.unstubAllEnvs());
  const disk = await smallDisk(newFolder());
  const write = async () => (await run(process.execPath, [...disk.flags, '-e', WRITE, join(disk.path, 'file')])).stdout;
  expect(disk.description).toMatch(/^imitated/);
  await disk.fill();
  expect(await write()).toBe('ENOSPC\n');
  await disk.free();
  expect(await write()).toBe('written\n');
});
