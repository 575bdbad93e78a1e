import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { Daemon } from './daemon.js';
import { ROOT } from './tools.js';

const SYSTEMS = {
  kusto: { name: 'The Kusto stand-in', probe: '/v1/rest/auth/metadata' },
  yt: { name: 'The YTsaurus stand-in', probe: '/api' },
};

/** A stand-in as a process of its own. It keeps its tables in memory. */
export class StandInServer extends Daemon {
  readonly url: string;

  constructor(
    private readonly system: keyof typeof SYSTEMS,
    folder: string,
    private readonly port: number,
  ) {
    super(SYSTEMS[system].name, folder);
    this.url = `http://127.0.0.1:${port}`;
  }

  async start(flags: string[] = []): Promise<void> {
    if (this.pid === undefined) {
      const main = join(ROOT, 'test/support', this.system, 'main.ts');
      const args = ['--import', import.meta.resolve('tsx'), main, this.folder, String(this.port), ...flags];
      await mkdir(this.folder, { recursive: true });
      await this.launch({ path: process.execPath, env: process.env }, args, [this.port]);
    }
    await this.ready(async () => (await fetch(this.url + SYSTEMS[this.system].probe)).text());
  }
}
