// What the commands print on standard output.
import { pipeline } from 'node:stream/promises';
import { codeOf } from '../base/errors.js';
import { printable } from '../base/log.js';

/** Prints as fast as the reader takes it, and stops quietly if that goes away. */
export async function printStream(pieces: AsyncIterable<string | Buffer>): Promise<void> {
  try {
    await pipeline(pieces, process.stdout, { end: false });
  } catch (error) {
    if (codeOf(error) !== 'EPIPE') throw error;
  }
}

/** Each text stays one line, whatever a record has put in it. */
export function printLines(lines: Iterable<string> | AsyncIterable<string>): Promise<void> {
  async function* shown(): AsyncIterable<string> {
    for await (const line of lines) yield `${printable(line).replaceAll('\n', '\\n')}\n`;
  }
  return printStream(shown());
}

/** It may be JSON, since the escapes that `printable` adds are JSON's too. */
export function printText(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}
