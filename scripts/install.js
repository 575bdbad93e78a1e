// Runs `npm ci` unless node_modules is at least as new as the lock file, so that every script works on a fresh clone.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

const root = new URL('..', import.meta.url);
const modified = (path) => statSync(new URL(path, root), { throwIfNoEntry: false })?.mtimeMs ?? 0;

// npm writes the two lock files within moments of each other, in either order.
if (modified('node_modules/.package-lock.json') + 2000 < modified('package-lock.json')) {
  const { status } = spawnSync('npm ci --include=dev', { cwd: root, shell: true, stdio: ['ignore', 2, 2] });
  process.exitCode = status ?? 1;
}
