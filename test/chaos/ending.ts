// However a run ends, its processes end with it.
import { spawn, spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { relative } from 'node:path';
import { scratchFolder } from '../support/stack/stack.js';

/** Waits for its input to end, and kills each process that has its id in a file here. Ids are reused, so it must name the folder. */
const REAPER = `cat
for file in "$1"/*/pid "$1"/*.pid; do
  pid=$(cat "$file") && ps -ww -o command= -p "$pid" | grep -qF "$1" && kill -9 "$pid"
done`;

/** Runs a script in a folder of its own and exits: with 1, and leaving the folder's logs, if it returns any problem. */
export async function runScript(name: string, script: (folder: string) => Promise<string[]>): Promise<never> {
  const folder = await scratchFolder(name);
  const reap = ['-c', REAPER, 'sh', folder];
  let keepsFolder = true;
  // This one acts if the script is killed outright.
  spawn('sh', reap, { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
  process.on('exit', () => {
    spawnSync('sh', reap, { stdio: 'ignore' });
    if (keepsFolder) console.error(`The logs are in ${relative('.', folder)}.`);
    else rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(signal, () => {
      keepsFolder = false;
      process.exit(130);
    });
  }
  const problems = await script(folder);
  keepsFolder = problems.length > 0;
  console.log(keepsFolder ? `\nFAILED\n${problems.map((problem) => `- ${problem}`).join('\n')}` : '\nPASSED');
  process.exit(keepsFolder ? 1 : 0);
}
