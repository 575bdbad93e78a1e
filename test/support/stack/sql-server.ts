import { existsSync, realpathSync } from 'node:fs';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { Daemon } from './daemon.js';
import { mariadb, run } from './tools.js';

const AS_ROOT = process.getuid?.() === 0 ? ['--user=root'] : [];
const SETUP = `CREATE DATABASE IF NOT EXISTS weir CHARACTER SET utf8mb4;
CREATE USER IF NOT EXISTS 'root'@'127.0.0.1';
GRANT ALL ON *.* TO 'root'@'127.0.0.1' IDENTIFIED BY 'weir' WITH GRANT OPTION;
`;

/** A real MariaDB server on loopback: user root, password weir, database weir. */
export class SqlServer extends Daemon {
  readonly url: string;

  constructor(
    folder: string,
    private readonly port: number,
    /** More of the server's options, such as `ssl-cert`. */
    private readonly settings: Readonly<Record<string, string | number>> = {},
  ) {
    super('MariaDB', folder);
    this.url = `mysql://root:weir@127.0.0.1:${port}/weir`;
  }

  async start(): Promise<void> {
    if (this.pid === undefined) {
      const server = await mariadb('mariadbd');
      const base = dirname(dirname(realpathSync(server.path)));
      const data = join(this.folder, 'data');
      if (!existsSync(data)) await this.install(base, data);
      const setup = join(this.folder, 'setup.sql');
      await writeFile(setup, SETUP);
      const options = {
        basedir: base,
        datadir: data,
        tmpdir: this.folder,
        port: this.port,
        'bind-address': '127.0.0.1',
        // Relative to the data folder, since the whole path may be too long for a socket's name.
        socket: 'socket',
        'init-file': setup,
        'skip-name-resolve': 1,
        'innodb-buffer-pool-size': '512M',
        ...this.settings,
      };
      const flags = Object.entries(options).map(([name, value]) => `--${name}=${value}`);
      await this.launch(server, ['--no-defaults', ...AS_ROOT, ...flags], [this.port]);
    }
    await this.ready(async () => (await createConnection(this.url)).end());
  }

  private async install(base: string, data: string): Promise<void> {
    const installer = await mariadb('mariadb-install-db');
    const unfinished = `${data}.new`;
    await rm(unfinished, { recursive: true, force: true });
    await mkdir(unfinished, { recursive: true });
    // The installer is a shell script that splits paths at spaces, so it is given relative ones.
    const link = join(this.folder, 'base');
    await run('ln', ['-sfn', base, link]);
    const flags = ['--no-defaults', '--basedir=./base', '--datadir=./data.new', '--skip-test-db', '--force'];
    await run(installer.path, [...flags, ...AS_ROOT], { env: installer.env, cwd: this.folder });
    await rm(link);
    await rename(unfinished, data);
  }
}
