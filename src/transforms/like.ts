const [ANY_RUN, ANY_ONE] = [-1, -2];

/** Tests UTF-8 text against a pattern of LIKE: `%` is any run of characters, `_` any one, and a backslash escapes. */
export function likeTest(pattern: string): (text: Uint8Array, start: number, end: number) => boolean {
  const parts = Int16Array.from(
    [...pattern.matchAll(/\\?./gsu)].flatMap(
      ([sign]) => ({ '%': [ANY_RUN], _: [ANY_ONE] })[sign] ?? [...Buffer.from(sign.replace(/^\\(?=.)/s, ''))],
    ),
  );
  return (text, start, end) => matches(parts, text, start, end);
}

/** Only the last `%` is ever tried again, so no pattern takes more than its length times the text's. */
function matches(parts: Int16Array, text: Uint8Array, start: number, end: number): boolean {
  let part = 0;
  let afterRun = -1;
  let runEnd = start;
  for (let at = start; at < end; ) {
    if (parts[part] === ANY_RUN) {
      afterRun = ++part;
      runEnd = at;
    } else if (parts[part] === ANY_ONE || parts[part] === text[at]) {
      at = parts[part++] === ANY_ONE ? nextCharacter(text, at, end) : at + 1;
    } else if (afterRun >= 0) {
      part = afterRun;
      at = runEnd = nextCharacter(text, runEnd, end);
    } else {
      return false;
    }
  }
  while (parts[part] === ANY_RUN) part++;
  return part === parts.length;
}

function nextCharacter(text: Uint8Array, from: number, end: number): number {
  let at = from + 1;
  while (at < end && (text[at] & 0xc0) === 0x80) at++;
  return at;
}
