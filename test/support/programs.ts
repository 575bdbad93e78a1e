import { spawn } from 'node:child_process';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { mariadb, type Program } from './stack/tools.js';

/** Runs a program to its end and returns what it printed. */
export async function outputOf(
  program: Program,
  args: string[],
  input: Iterable<string | Buffer> = [],
): Promise<string> {
  const child = spawn(program.path, args, { env: program.env });
  const [out, err]: Buffer[][] = [[], []];
  child.stdout.on('data', (bytes) => out.push(bytes));
  child.stderr.on('data', (bytes) => err.push(bytes));
  const closed = new Promise((resolve, reject) => child.on('close', resolve).on('error', reject));
  const [code] = await Promise.all([closed, pipeline(Readable.from(input), child.stdin).catch(() => {})]);
  if (code !== 0) throw new Error(`${program.path} exited with ${String(code)}: ${Buffer.concat(err).toString()}`);
  return Buffer.concat(out).toString();
}

/** Runs SQL in the `mariadb` client, a reader that is not ours. Returns rows of text, with NULL as a word. */
export async function sqlClient(url: string, statements: string): Promise<string[][]> {
  const { hostname, port, username, password, pathname } = new URL(url);
  const client = await mariadb('mariadb');
  const login = [
    `--host=${hostname}`,
    `--port=${port}`,
    `--user=${username}`,
    `--password=${decodeURIComponent(password)}`,
  ];
  const style = ['--batch', '--skip-column-names', '--default-character-set=utf8mb4', '--local-infile'];
  const output = await outputOf(client, ['--no-defaults', ...login, ...style, pathname.slice(1)], [statements]);
  const unescaped = (field: string) =>
    field.replace(/\\(.)/g, (_, sign) => ({ n: '\n', t: '\t', 0: '\0' })[sign as 'n'] ?? sign);
  return output
    .split('\n')
    .slice(0, -1)
    .map((line) => line.split('\t').map(unescaped));
}
