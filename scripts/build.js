import { spawnSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';

const root = new URL('..', import.meta.url);

rmSync(new URL('dist', root), { recursive: true, force: true });
const { status } = spawnSync('tsc', { cwd: root, shell: true, stdio: ['ignore', 2, 2] });
if (status === 0) chmodSync(new URL('dist/src/cli/main.js', root), 0o755);
process.exitCode = status ?? 1;
