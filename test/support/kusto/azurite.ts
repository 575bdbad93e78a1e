import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';

type Service = 'blob' | 'queue' | 'table';

const SERVICES: Service[] = ['blob', 'queue', 'table'];
const ACCOUNT = 'weir';
/** Ends the child when its parent goes, however the parent goes. */
const FOLLOW_PARENT = 'data:text/javascript,process.on("disconnect",()=>process.exit())';

export type AzuriteAccount = Pick<Azurite, 'account' | 'key' | 'urls'>;

/** A real Azurite on free loopback ports, with an account key of its own. Its data goes when it closes. */
export class Azurite {
  readonly account = ACCOUNT;

  private constructor(
    readonly key: string,
    /** The account's address on each service. */
    readonly urls: Record<Service, string>,
    readonly pid: number,
    readonly close: () => Promise<void>,
  ) {}

  static async start({ folder }: { folder: string }): Promise<Azurite> {
    await mkdir(folder, { recursive: true });
    const data = await mkdtemp(join(resolve(folder), 'azurite-'));
    const key = randomBytes(32).toString('base64');
    const program = createRequire(import.meta.url).resolve('azurite/dist/src/azurite.js');
    const flags = ['--disableTelemetry', '--skipApiVersionCheck', '--silent', '--location', data];
    for (const service of SERVICES) {
      flags.push(`--${service}Host`, '127.0.0.1', `--${service}Port`, '0');
      // By default an idle connection is closed just as a client may be reusing it.
      flags.push(`--${service}KeepAliveTimeout`, '600');
    }
    const child = spawn(process.execPath, ['--import', FOLLOW_PARENT, program, ...flags], {
      env: { AZURITE_ACCOUNTS: `${ACCOUNT}:${key}` },
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    const ended = new Promise((done) => child.once('close', done).once('error', done));
    const close = async () => {
      child.kill('SIGKILL');
      await ended;
      await rm(data, { recursive: true, force: true });
    };
    try {
      const urls = await addresses(child);
      return new Azurite(key, urls, child.pid as number, close);
    } catch (error) {
      await close();
      throw error;
    }
  }
}

function addresses(child: ChildProcess): Promise<Record<Service, string>> {
  let timer: NodeJS.Timeout;
  return new Promise<Record<Service, string>>((done, fail) => {
    let output = '';
    const giveUp = () => fail(new Error(`Azurite did not start. Its output ends:\n${output}`));
    const read = (chunk: Buffer) => {
      output = (output + chunk.toString()).slice(-4000);
      const [blob, queue, table] = SERVICES.map((service) => {
        const origin = new RegExp(`${service} service is successfully listening at (\\S+)\\s`, 'i').exec(output)?.[1];
        return origin && `${origin}/${ACCOUNT}`;
      });
      if (blob && queue && table) done({ blob, queue, table });
    };
    child.stdout?.on('data', read);
    child.stderr?.on('data', read);
    child.once('close', giveUp).once('error', fail);
    timer = setTimeout(giveUp, 120_000);
  }).finally(() => clearTimeout(timer));
}
