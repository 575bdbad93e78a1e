// Tells the code pages of Latin letters apart by spelling. A detector that counts letter triples needs running text,
// and a table holds mostly names.
import { iconv } from './libraries.js';

/** What Western European words do not have, but other code pages give when they are read as windows-1252. */
const NOT_WESTERN = [
  // Rare signs, and signs or capitals inside a word.
  /[\uFFFDƒ†‡ˆ˜¤¦¨¬¯¸ÿ]/,
  /\p{L}[‚„‰‹›“”¡-©¬®-³¶¹-¿×÷ºª]\p{L}|[£¥³¹¼¾]\p{L}|\p{L}{2}[¹¿¾±‚]|\p{L}{2}(?<![cdkm]m)³/u,
  /\p{Ll}[À-ÖØ-ÞŠŒŽŸ]|[à-öø-ÿšœž]\p{Lu}(?!\p{Ll})/u,
  // Other scripts have few bytes within ASCII.
  /[À-ÖØ-öø-ÿ]{4}|^(?!.*[€£«»…“”‘’°]$)[^\0-\x7f]{2,}$|[^\0-\x7f]{5}|[¡-¿×÷][À-ÿ][¡-ÿ]/,
  // Letters in places where only their Central European or Baltic doubles stand: č, ř, ě, ů, ő, ń, ś, ć, ę, ė and ă.
  /è[aeioukáíé]|^è[^rv]|ø[aiouáíé]|^[kpt]øe|(ien|ait)ë$|[ìù]\p{L}|õ(?!e)|ñ(?![aeiouáéíóú])|œ(?![uild])|iæ$|ê[dgkz]|ã[a-df-np-rt-z]/iu,
];
/** An initial, or a language's accents in a row, as people write them to try an import out. */
const LISTED_LETTERS = /^(?:ñ|ä(?:öü|ÄöÖüÜ)[äöüß]*|áéíóú[áéíóúñü]*|[æå]ø[æøå]+|(?:éè|àé)[àâçèéêëîïôùûü]+)$/i;
/** These are Turkish, Baltic or Czech letters misread, unless the text is Icelandic. */
const ICELANDIC = /[ýþð]/i;
const NOT_ICELANDIC = /[üçâîûëèêìøàùšž]/i;

/** The letters beyond ASCII of each language that has another code page. */
const ALPHABETS = Object.entries({
  'windows-1250': ['ąćęłńóśźż', 'áäčďéěíĺľňóôŕřšťúůýž', 'áéíóöőúüű', 'ăâîşţ', 'čćđšž'],
  'windows-1254': ['âçğıİîöşûü'],
  'windows-1257': ['ąčęėįšųūž', 'āčēģīķļņšūž', 'äõöüšž'],
});
const PUNCTUATION = '€„“”‘’–—…°§«»';

/** The words that Western European text would not have. */
export function oddWords(words: readonly string[]): string[] {
  const text = words.join();
  const isIcelandic = /[áíóú]/i.test(text) && /[þð]/i.test(text) && !NOT_ICELANDIC.test(text);
  return words.filter(
    (word) =>
      !LISTED_LETTERS.test(word) &&
      (NOT_WESTERN.some((odd) => odd.test(word)) || (!isIcelandic && ICELANDIC.test(word))),
  );
}

/** The other code pages in which nearly all the words are of one language. Those that read alike count once. */
export function fittingPages(sample: Buffer): string[] {
  const readings = new Map<string, string>();
  for (const [page, alphabets] of ALPHABETS) {
    const text = iconv().decode(sample, page);
    const words = text.trim().split(/\s/);
    const fits = (letters: string): boolean => {
      const foreign = new RegExp(`[^\\0-\\x7f${letters}${letters.toUpperCase()}${PUNCTUATION}]`);
      return words.filter((word) => foreign.test(word)).length * 20 < words.length;
    };
    if (!readings.has(text) && alphabets.some(fits)) readings.set(text, page);
  }
  return [...readings.values()];
}
