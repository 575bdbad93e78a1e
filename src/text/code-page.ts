// Tells the code page of text that is not UTF-8, from its words that have bytes beyond ASCII.
import { isAscii, isUtf8 } from 'node:buffer';
import { chardet, iconv } from './libraries.js';

const ENOUGH_BYTES = 2 ** 16;
/** The second byte of an East Asian character may be any ASCII from "@" on, so only what is below that parts words. */
const WORD = /[@-\xff]+/g;
const VOWEL = '[aeiouyáéíóú]';

/** What Western European text does not have, but other code pages give when they are read as windows-1252. */
const NOT_WESTERN = [
  /\uFFFD|[ƒ†‡ˆ˜¤¦¨¬¯¸ÿ]/,
  /\p{Ll}[À-ÖØ-ÞŠŒŽŸ]|[à-öø-ÿšœž]\p{Lu}(?!\p{Ll})/u,
  /[À-ÖØ-öø-ÿ]{4}|^[À-ÖØ-öø-ÿ]{3}$|[¡-¿×÷][À-ÿ][¡-ÿ]|[À-ÿ][¡-ÿ][¡-ª¬-º¼-¿×÷]/,
  /\p{L}[‚„‰‹›¡-©¬®-³¶¹-¿×÷ºª]\p{L}|[£¥³¹¼¾]\p{L}|\p{L}{2}[¹³¿¾±]/u,
  new RegExp(`[èø][aiouáíé]|[ìù]\\p{L}|õ[^e]|õ$|ñ(?!${VOWEL})|œ(?![uild])|\\p{L}þ|^ð|ý.*ý|ê$|ã[^oes]`, 'iu'),
];

export type Verdict =
  | { readonly kind: 'code page'; readonly name: string }
  | { readonly kind: 'damaged UTF-8' }
  | { readonly kind: 'unclear'; readonly likely: readonly string[] };

export class CodePageEvidence {
  /** Distinct words, a character for each byte. */
  private readonly words = new Set<string>();
  private bytes = 0;
  private cutWord = '';

  get isEnough(): boolean {
    return this.bytes >= ENOUGH_BYTES;
  }

  /** Takes the text's pieces in order. */
  add(piece: Buffer): void {
    const from = this.cutWord === '' && isAscii(piece) ? Math.max(0, piece.length - 64) : 0;
    const text = this.cutWord + piece.toString('latin1', from);
    this.cutWord = '';
    for (const { 0: word, index } of text.matchAll(WORD)) {
      if (this.isEnough) return;
      if (index + word.length === text.length && word.length < 1024) this.cutWord = word;
      else this.keep(word);
    }
  }

  verdict(): Verdict {
    this.keep(this.cutWord);
    const words = [...this.words].map((word) => Buffer.from(word, 'latin1'));
    if (words.filter((word) => isUtf8(word)).length * 4 >= words.length) return { kind: 'damaged UTF-8' };
    const sample = Buffer.from(` ${[...this.words].join(' ')} `, 'latin1');
    const western = iconv().decode(sample, 'windows-1252').trim().split(' ');
    const odd = western.filter((word) => NOT_WESTERN.some((pattern) => pattern.test(word)));
    if (odd.length * 20 < western.length) return { kind: 'code page', name: 'windows-1252' };
    const matches = chardet()
      .analyse(sample)
      .filter(({ name }) => iconv().encodingExists(name));
    const [best, next] = matches;
    if (best && best.confidence >= 50 && best.confidence >= 2 * (next?.confidence ?? 0))
      return { kind: 'code page', name: best.name };
    return { kind: 'unclear', likely: [] };
  }

  private keep(word: string): void {
    if (!/[\x80-\xff]/.test(word)) return;
    this.words.add(word);
    this.bytes += word.length;
  }
}
