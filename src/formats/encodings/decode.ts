// A text file in any encoding that people save it in, as UTF-8.
import { isAscii, isUtf8 } from 'node:buffer';
import { z } from 'zod';
import { WeirError } from '../../base/errors.js';
import type { InputFile } from '../../contracts/files.js';
import { CodePageEvidence, type Verdict } from './code-page.js';
import { iconv } from './libraries.js';
import { transcoder } from './transcode.js';
import { cutCharacter, HEAD_BYTES, markOf, unmarkedUtf16, validLength } from './unicode.js';

/** What is called Latin-1 is nearly always windows-1252, which differs only in having "€" and quotes for controls. */
const ALIASES: Record<string, string | undefined> = {
  utf8: 'utf-8',
  utf16: 'utf-16',
  utf16le: 'utf-16le',
  ucs2: 'utf-16le',
  utf16be: 'utf-16be',
  latin1: 'windows-1252',
  iso88591: 'windows-1252',
};

const aliasOf = (name: string): string | undefined => ALIASES[name.toLowerCase().replace(/[-_ ]/g, '')];

export const encodingOption = z
  .string()
  .refine(
    (name) => aliasOf(name) !== undefined || (!/^(hex|base64|binary)$/i.test(name) && iconv().encodingExists(name)),
    'must be an encoding such as utf-8, utf-16le, windows-1252 or shift_jis',
  )
  .optional()
  .describe('The encoding of files that have no byte-order mark, such as `windows-1250`. It is detected unless set.');

/** Thrown once all the text before the fault has been given. */
class Unreadable extends Error {}

/**
 * The file as valid UTF-8 without a mark, in pieces that end between characters. Those of a UTF-8 file are not copied.
 * A mark outranks `encoding`.
 */
export async function* utf8Of(file: InputFile, encoding: string | undefined): AsyncIterable<Buffer> {
  try {
    yield* pieces(file, encoding);
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    throw new WeirError(`${file.name}, line ${await lastLine(pieces(file, encoding))}: ${error.message}`);
  }
}

async function* pieces(file: InputFile, option: string | undefined): AsyncIterable<Buffer> {
  const source = file.bytes()[Symbol.asyncIterator]();
  try {
    const head = await headOf(source);
    if (head.toString('latin1', 0, 4) === 'PK\x03\x04')
      throw new Unreadable('this is a zip archive, such as an Excel workbook, and not text. Save it as CSV.');
    const mark = markOf(head);
    const given = option && (aliasOf(option) ?? option);
    const encoding =
      mark?.encoding ?? (given === 'utf-16' ? (unmarkedUtf16(head) ?? 'utf-16le') : (given ?? unmarkedUtf16(head)));
    const rest = following(head.subarray(mark?.length), source);
    if (encoding === undefined || encoding === 'utf-8') yield* checked(rest, encoding ? undefined : file);
    else yield* transcoded(rest, encoding, false);
  } finally {
    await source.return?.();
  }
}

async function nextOf(source: AsyncIterator<Buffer>): Promise<Buffer | undefined> {
  const next = await source.next();
  return next.done ? undefined : next.value;
}

async function headOf(source: AsyncIterator<Buffer>): Promise<Buffer> {
  const first: Buffer[] = [];
  for (let length = 0; length < HEAD_BYTES; ) {
    const piece = await nextOf(source);
    if (!piece) break;
    first.push(piece);
    length += piece.length;
  }
  return first.length === 1 ? first[0] : Buffer.concat(first);
}

async function* following(first: Buffer, source: AsyncIterator<Buffer>): AsyncGenerator<Buffer> {
  for (let piece: Buffer | undefined = first; piece; piece = await nextOf(source)) yield piece;
}

/** Passes UTF-8 on. If `file` is given and its first bytes beyond ASCII are not UTF-8, it goes on in a code page. */
async function* checked(source: AsyncIterator<Buffer>, file: InputFile | undefined): AsyncIterable<Buffer> {
  let wasAscii = true;
  let held: Buffer = Buffer.alloc(0);
  for (let piece = await nextOf(source); piece || held.length > 0; piece = await nextOf(source)) {
    const parts = piece ? wholeCharacters(held, piece) : [held, Buffer.alloc(0)];
    held = parts.pop() as Buffer;
    if (parts.every((part) => isUtf8(part))) {
      wasAscii &&= parts.every((part) => isAscii(part));
      yield* parts.filter((part) => part.length > 0);
      continue;
    }
    const bytes = Buffer.concat([...parts, held]);
    const verdict = file && wasAscii ? await judge(file) : undefined;
    if (verdict?.kind === 'code page') return yield* transcoded(following(bytes, source), verdict.name, true);
    const length = validLength(bytes);
    if (length > 0) yield bytes.subarray(0, length);
    if (verdict?.kind === 'unclear') {
      const examples = verdict.likely.length > 0 ? verdict.likely : ['windows-1251', 'shift_jis'];
      throw new Unreadable(
        `the text is not UTF-8, and its code page cannot be told. Set the option encoding (such as ${examples.join(' or ')}), or save the file as UTF-8.`,
      );
    }
    throw new Unreadable(
      `the byte 0x${bytes[length].toString(16)} is not UTF-8, though other text in the file is. Mend the line, or set the option encoding if the whole file is in a code page.`,
    );
  }
}

/** Parts that end between characters, and last the start of a character that the next piece must finish. */
function wholeCharacters(held: Buffer, piece: Buffer): Buffer[] {
  const { lacks } = cutCharacter(held);
  if (piece.length < lacks) return [Buffer.concat([held, piece])];
  const body = piece.subarray(lacks);
  const end = body.length - cutCharacter(body).has;
  return [Buffer.concat([held, piece.subarray(0, lacks)]), body.subarray(0, end), Buffer.from(body.subarray(end))];
}

/** Reads ahead on a stream of its own, since what tells a code page from one damaged byte may be far away. */
async function judge(file: InputFile): Promise<Verdict> {
  const evidence = new CodePageEvidence();
  for await (const piece of file.bytes()) {
    evidence.add(piece);
    if (evidence.isEnough) break;
  }
  return evidence.verdict();
}

async function* transcoded(source: AsyncIterator<Buffer>, encoding: string, isGuess: boolean): AsyncIterable<Buffer> {
  const transcode = transcoder(encoding, isGuess);
  for (let isLast = false; !isLast; ) {
    const piece = await nextOf(source);
    isLast = piece === undefined;
    const { text, isBroken } = transcode(piece);
    if (text !== '') yield Buffer.from(text);
    if (isBroken)
      throw new Unreadable(
        `some bytes here are not ${encoding} text. Mend the line, or set the option encoding to the right one.`,
      );
  }
}

/** Lines are counted only once there is a fault to place, so that clean files do not pay for it. */
async function lastLine(text: AsyncIterable<Buffer>): Promise<number> {
  let line = 1;
  let previous = 0;
  try {
    for await (const piece of text) {
      for (let at = 0; at < piece.length; previous = piece[at++])
        if (piece[at] === 0x0d || (piece[at] === 0x0a && previous !== 0x0d)) line++;
    }
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
  }
  return line;
}
