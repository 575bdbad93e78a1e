// npm runs this for an install from a git URL, which needs a build. It also runs it where one would be wasted or
// harmful: in `npm ci`, which the other scripts call before they build, and in `npx weir`, perhaps beside a worker.
import { existsSync } from 'node:fs';

const has = (path) => existsSync(new URL(`../${path}`, import.meta.url));

if (process.env.npm_command !== 'ci' && !has('dist/src/cli/main.js')) {
  if (has('node_modules/typescript')) await import('./build.js');
  else console.error('weir is not built, since its dev dependencies are not installed.');
}
