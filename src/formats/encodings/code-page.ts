// Tells the code page of text that is not UTF-8, from its words that have bytes beyond ASCII.
import { isAscii, isUtf8 } from 'node:buffer';
import { fittingPages, oddWords } from './latin.js';
import { chardet, iconv } from './libraries.js';

const ENOUGH_BYTES = 2 ** 16;
/** The second byte of an East Asian character may be any ASCII from "@" on, so only what is below that parts words. */
const WORD = /[@-\xff]+/g;
/** An accented letter or a typographic sign in UTF-8, which no word in a Latin code page holds by chance. */
const SURELY_UTF8 = /[\xc2\xc3][\xa1-\xaa\xac-\xba\xbc-\xbf]|\xe2[\x80\x82][\x80-\xbf]/;
/** The detector's names for the encodings of other scripts, and the Windows code pages that hold them. */
const OTHER_SCRIPTS: Record<string, string | undefined> = {
  'windows-1251': 'windows-1251',
  'KOI8-R': 'koi8-r',
  'ISO-8859-7': 'windows-1253',
  'windows-1253': 'windows-1253',
  'ISO-8859-8': 'windows-1255',
  'windows-1255': 'windows-1255',
  'windows-1256': 'windows-1256',
  'windows-874': 'windows-874',
  Shift_JIS: 'shift_jis',
  'EUC-JP': 'euc-jp',
  GB18030: 'gb18030',
  Big5: 'big5',
  'EUC-KR': 'cp949',
};
/** The least evidence on which any code page but windows-1252 is taken. */
const LEAST = { oddWords: 3, bytesOfScript: 36, confidence: 25 };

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
    const words = [...this.words];
    const text = ` ${words.join(' ')} `;
    const sample = Buffer.from(text, 'latin1');
    const beyondAscii = text.replace(/[ -\x7f]/g, '').length;
    const isLatin = beyondAscii * 2 <= text.length - words.length;
    // A German word that ends in ß before a closing quote happens to be UTF-8.
    const inUtf8 = words.filter((word) => isUtf8(Buffer.from(word, 'latin1')) && !/^[ -~]+\xdf[\x80-\xbf]$/.test(word));
    if (inUtf8.length * 4 >= words.length || (isLatin && SURELY_UTF8.test(text))) return { kind: 'damaged UTF-8' };
    const western = iconv().decode(sample, 'windows-1252').trim().split(/\s+/);
    const odd = oddWords(western).length;
    if (odd * 20 < western.length) return { kind: 'code page', name: 'windows-1252' };
    if (!isLatin) return judgeScript(sample);
    const pages = fittingPages(sample);
    const isClear = pages.length === 1 && odd >= LEAST.oddWords && odd * 5 >= western.length;
    return isClear ? { kind: 'code page', name: pages[0] } : { kind: 'unclear', likely: [...pages, 'windows-1252'] };
  }

  private keep(word: string): void {
    if (!/[\x80-\xff]/.test(word)) return;
    this.words.add(word);
    this.bytes += word.length;
  }
}

function judgeScript(sample: Buffer): Verdict {
  const matches = chardet()
    .analyse(sample)
    .flatMap(({ name, confidence }) => {
      const page = OTHER_SCRIPTS[name];
      return page && !iconv().decode(sample, page).includes('\uFFFD') ? [{ page, confidence }] : [];
    });
  const [best, next] = matches;
  const needed = Math.max(LEAST.confidence, 2 * (next?.confidence ?? 0));
  if (sample.length >= LEAST.bytesOfScript && best?.confidence >= needed) return { kind: 'code page', name: best.page };
  return { kind: 'unclear', likely: matches.slice(0, 3).map(({ page }) => page) };
}
