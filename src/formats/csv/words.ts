import type { CsvOptions } from './options.js';

/** A few words, looked up without making a string. */
export class Words {
  /** Most texts are ruled out by their first byte. */
  private readonly byFirstByte: Buffer[][] = Array.from({ length: 256 }, () => []);
  private readonly folded = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  private readonly hasEmpty: boolean;

  constructor(words: readonly string[], anyCase: boolean) {
    for (let letter = 0x41; anyCase && letter <= 0x5a; letter++) this.folded[letter] = letter | 0x20;
    for (const word of words.map((text) => Buffer.from(text))) this.byFirstByte[word[0]]?.push(word);
    this.hasEmpty = words.includes('');
  }

  has(bytes: Buffer, start: number, end: number): boolean {
    if (start === end) return this.hasEmpty;
    const words = this.byFirstByte[this.folded[bytes[start]]];
    for (let index = 0; index < words.length; index++) if (this.matches(words[index], bytes, start, end)) return true;
    return false;
  }

  private matches(word: Buffer, bytes: Buffer, start: number, end: number): boolean {
    if (word.length !== end - start) return false;
    for (let at = start + 1; at < end; at++) if (this.folded[bytes[at]] !== word[at - start]) return false;
    return true;
  }
}

/** Beside the short forms, those that spreadsheets write in Western European languages. */
export const TRUE_WORDS = new Words(
  'true 1 yes y t on wahr vrai verdadero vero waar verdadeiro ja oui'.split(' '),
  true,
);
export const FALSE_WORDS = new Words('false 0 no n f off falsch faux falso onwaar nein nee non'.split(' '), true);
export const NOT_FINITE_WORDS = new Words(['nan', 'inf', '-inf', 'infinity', '-infinity'], true);
const NULL_WORDS = new Words(['null', '\\n', 'na', 'n/a', '#n/a', '<na>', 'none', 'nat'], true);

const listed = new WeakMap<readonly string[], Words>();

/** What stands for null in a column that is not text. */
export function nullWords({ nullValues }: CsvOptions): Words {
  if (!nullValues) return NULL_WORDS;
  const words = listed.get(nullValues) ?? new Words(nullValues, false);
  listed.set(nullValues, words);
  return words;
}
