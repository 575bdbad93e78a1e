import { isUtf8 } from 'node:buffer';
import { CodePageEvidence } from './code-page.js';
import { transcoder } from './transcode.js';
import { markOf, unmarkedUtf16 } from './unicode.js';

export interface WholeText {
  readonly text: string;
  /** If not, U+FFFD stands for what could not be read. */
  readonly isSure: boolean;
  readonly codePage?: string;
}

/** Decodes a small file that is at hand, by the same evidence as `utf8Of`. */
export function decodeWhole(bytes: Buffer): WholeText {
  const mark = markOf(bytes);
  const body = bytes.subarray(mark?.length);
  const unicode = mark?.encoding ?? unmarkedUtf16(bytes);
  if (unicode && unicode !== 'utf-8') return decodeAs(unicode, body);
  const asUtf8 = { text: body.toString(), isSure: isUtf8(body) };
  if (mark || asUtf8.isSure) return asUtf8;
  const evidence = new CodePageEvidence();
  evidence.add(body);
  const verdict = evidence.verdict();
  if (verdict.kind !== 'code page') return asUtf8;
  const guessed = decodeAs(verdict.name, body);
  return guessed.isSure ? { ...guessed, codePage: verdict.name } : asUtf8;
}

function decodeAs(encoding: string, bytes: Buffer): WholeText {
  const transcode = transcoder(encoding);
  const { text, isBroken } = transcode(bytes);
  const isSure = !isBroken && !transcode(undefined).isBroken;
  // A line of its own, so that the loss of all the rest cannot hide in a comment.
  return { text: isSure ? text : `${text}\n\uFFFD`, isSure };
}
