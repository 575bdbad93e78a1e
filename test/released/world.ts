// A pipeline with all the systems that it stores things in, which can be captured as a sample and restored from one.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { stringify } from 'yaml';
import { loadPipeline } from '../../src/index.js';
import { toJsonLines } from '../../src/sdk.js';
import { newFolder } from '../support/fixtures.js';
import { weir } from '../support/worker.js';
import { Kusto, startBlobs } from './systems/azure.js';
import { Disk } from './systems/disk.js';
import { Kafka } from './systems/kafka.js';
import { startSql } from './systems/sql.js';
import { type Renamed, renaming, type System } from './systems/system.js';
import { Yt } from './systems/yt.js';

/** In the order of restoring: a checkpoint names Kusto's extents. */
const STARTS = {
  kusto: () => Kusto.start(),
  yt: () => Yt.start(),
  kafka: () => Kafka.start(),
  sql: startSql,
  blobs: startBlobs,
};
type Systems = { [Name in keyof typeof STARTS]: Awaited<ReturnType<(typeof STARTS)[Name]>> } & { disk: Disk };

/** As in a config file. It names each server by a variable, such as `${KAFKA}`. */
export interface Config {
  readonly source?: object;
  readonly sinks: readonly { readonly name: string; readonly type: string }[];
  readonly [key: string]: unknown;
}

export type Stored = Partial<Record<keyof Systems, unknown>>;

export class World {
  private readonly env: Record<string, string>;

  private constructor(
    readonly config: Config,
    /** Only the disk, and those that the config names. */
    readonly systems: Systems,
  ) {
    this.env = Object.assign({}, ...Object.values(systems).map(({ variables }) => variables));
  }

  static async start(config: Config): Promise<World> {
    const needed = Object.entries(STARTS).filter(([name]) =>
      JSON.stringify(config).includes(`\${${name.toUpperCase()}}`),
    );
    const started = await Promise.all(needed.map(async ([name, start]) => [name, await start()]));
    return new World(config, { ...Object.fromEntries(started), disk: new Disk() });
  }

  async capture(): Promise<Stored> {
    const stored: Stored = {};
    for (const [name, system] of this.all) stored[name] = await system.capture();
    return stored;
  }

  async restore(stored: Stored): Promise<void> {
    const renamed: Renamed = {};
    for (const [name, system] of this.all)
      Object.assign(renamed, await system.restore(renaming(stored[name], renamed)));
  }

  /** Runs once, with some of the config's keys replaced. */
  async run(changes: Partial<Config> = {}): Promise<void> {
    await this.load(changes).start().awaitTermination();
  }

  /** Runs a command of `weir` on the config, and gives what it printed. */
  async command(name: string, flags: string[]): Promise<string> {
    const path = join(this.systems.disk.folder, 'pipeline.yaml');
    writeFileSync(path, stringify(this.config));
    const { code, stdout, stderr } = await weir([name, path, ...flags], this.env).finally(() => rmSync(path));
    expect(code, stderr).toBe(0);
    return stdout;
  }

  /** A sink's options, with the variables filled in. */
  filled<T>(options: T): T {
    return renaming(
      options,
      Object.fromEntries(Object.entries(this.env).map(([name, value]) => [`\${${name}}`, value])),
    );
  }

  /** Each sink's table must hold just these rows, which are in the order of their ids. */
  async expectRows(expected: readonly object[]): Promise<void> {
    for (const { name } of this.config.sinks) {
      let text = '';
      for await (const rows of this.load().read(name)) text += toJsonLines(rows).toString();
      const rows = text.split('\n').flatMap((line) => (line ? JSON.parse(line) : []));
      expect(
        rows.sort((a, b) => a.id - b.id),
        `the rows of ${name}`,
      ).toEqual(expected);
    }
  }

  private load(changes: Partial<Config> = {}) {
    const path = join(newFolder(), 'pipeline.yaml');
    writeFileSync(path, stringify({ ...this.config, ...changes }));
    return loadPipeline(path, { env: this.env, directory: this.systems.disk.folder, once: true, log() {} });
  }

  private get all() {
    return Object.entries(this.systems) as [keyof Systems, System<unknown>][];
  }
}
