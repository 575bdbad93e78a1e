// The plain Node way, and the two limits: kcat, which only reads, and LOAD DATA, which only writes.
import { closeSync, openSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { kcat, mariadb, ROOT } from '../../test/support/stack/tools.js';
import type { Rig } from '../rig.js';
import type { Topic } from '../topics.js';
import { measure, NODE, type Usage } from '../usage.js';

export function runPlainNode({ stack }: Rig, { name, records }: Topic, table: string): Promise<Usage> {
  const script = join(ROOT, 'bench/contestants/plain-node.js');
  return measure(NODE, [script, stack.kafka.address, name, String(records), stack.sql.url, table]);
}

/** Prints one byte for each record, so that they can be counted. */
export async function runKcat({ stack }: Rig, { name, records }: Topic, folder: string): Promise<Usage> {
  // With its usual small queue, librdkafka fills it and then rests for up to a second.
  const settings = ['queued.min.messages=10000000', 'queued.max.messages.kbytes=2000000', 'fetch.wait.max.ms=10'];
  const args = ['-C', '-b', stack.kafka.address, '-t', name, '-o', 'beginning', '-e', '-q', '-f', '.'];
  const tally = join(folder, 'tally');
  const [program, stdout] = [await kcat(), openSync(tally, 'w')];
  const usage = await measure(program, [...args, ...settings.flatMap((setting) => ['-X', setting])], { stdout });
  closeSync(stdout);
  const read = statSync(tally).size;
  if (read !== records) throw new Error(`kcat read ${read} records of ${records}`);
  return usage;
}

export async function runLoadData({ stack }: Rig, file: string, table: string): Promise<Usage> {
  const { hostname, port, username, password, pathname } = new URL(stack.sql.url);
  const login = [`--host=${hostname}`, `--port=${port}`, `--user=${username}`, `--password=${password}`];
  const load = `LOAD DATA LOCAL INFILE '${file}' INTO TABLE ${table} CHARACTER SET utf8mb4`;
  const args = ['--no-defaults', ...login, '--local-infile', `--execute=${load}`, pathname.slice(1)];
  return measure(await mariadb('mariadb'), args);
}
