import { pipeline } from 'node:stream/promises';
import { codeOf } from '../errors.js';
import { printable } from '../log.js';

/** Each text stays one line, whatever a record has put in it. It stops quietly if the reader goes away. */
export async function printLines(lines: Iterable<string> | AsyncIterable<string>): Promise<void> {
  async function* shown(): AsyncIterable<string> {
    for await (const line of lines) yield `${printable(line).replaceAll('\n', '\\n')}\n`;
  }
  try {
    await pipeline(shown, process.stdout, { end: false });
  } catch (error) {
    if (codeOf(error) !== 'EPIPE') throw error;
  }
}
