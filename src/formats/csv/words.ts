import type { CsvOptions } from './options.js';

/** A few words, looked up without making a string. */
export class Words {
  private readonly byLength: (Buffer[] | undefined)[] = [];
  private readonly folded = Uint8Array.from({ length: 256 }, (_, byte) => byte);

  constructor(words: readonly string[], anyCase: boolean) {
    for (let letter = 0x41; anyCase && letter <= 0x5a; letter++) this.folded[letter] = letter | 0x20;
    for (const word of words.map((text) => Buffer.from(text))) (this.byLength[word.length] ??= []).push(word);
  }

  has(bytes: Buffer, start: number, end: number): boolean {
    const words = end - start < this.byLength.length ? this.byLength[end - start] : undefined;
    if (words === undefined) return false;
    for (const word of words) {
      let at = start;
      while (at < end && this.folded[bytes[at]] === word[at - start]) at++;
      if (at === end) return true;
    }
    return false;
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

/** What stands for null in a column that is not text. */
export function nullWords({ nullValues }: CsvOptions): Words {
  return nullValues ? new Words(nullValues, false) : NULL_WORDS;
}
