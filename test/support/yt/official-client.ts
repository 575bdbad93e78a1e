import { fileURLToPath } from 'node:url';
import { outputOf } from '../programs.js';
import { ytPython } from '../stack/tools.js';

const SCRIPT = fileURLToPath(new URL('official_client.py', import.meta.url));

/** Runs official_client.py and returns the JSON that it prints. */
export async function officialClient<T = unknown>(args: string[], input: string | Buffer = ''): Promise<T> {
  return JSON.parse(await outputOf(await ytPython(), [SCRIPT, ...args], [input]));
}
