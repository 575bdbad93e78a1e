// Makes each write to an open file fail as on a full disk, for as long as the file named by `?flag=` exists.
import { existsSync } from 'node:fs';
import { open } from 'node:fs/promises';

const url = new URL(import.meta.url);
const sample = await open(process.execPath);
const handles = Object.getPrototypeOf(sample);
await sample.close();

for (const name of ['write', 'writev', 'writeFile']) {
  const original = handles[name];
  handles[name] = function (...args) {
    if (!existsSync(url.searchParams.get('flag'))) return original.apply(this, args);
    return Promise.reject(Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC' }));
  };
}
