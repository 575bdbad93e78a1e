// JSON whose numbers keep their digits, which JSON.parse would round to a double.

export class JsonNumber {
  constructor(readonly text: string) {}
}

export type Json = null | boolean | string | JsonNumber | Json[] | Map<string, Json>;

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const WORDS = [true, false, null];

class Reader {
  private at = 0;

  constructor(private readonly text: string) {}

  document(): Json {
    const value = this.value();
    if (this.peek() !== undefined) throw new SyntaxError();
    return value;
  }

  private peek(): string | undefined {
    for (; ; this.at++) {
      const next = this.text[this.at];
      if (next !== ' ' && next !== '\n' && next !== '\r' && next !== '\t') return next;
    }
  }

  private accept(letter: string): boolean {
    if (this.peek() !== letter) return false;
    this.at++;
    return true;
  }

  private expect(letter: string): void {
    if (!this.accept(letter)) throw new SyntaxError();
  }

  private value(): Json {
    if (this.accept('{')) return this.object();
    if (this.accept('[')) return this.array();
    if (this.peek() === '"') return this.string();
    NUMBER.lastIndex = this.at;
    if (NUMBER.test(this.text)) {
      const number = new JsonNumber(this.text.slice(this.at, NUMBER.lastIndex));
      this.at = NUMBER.lastIndex;
      return number;
    }
    const word = WORDS.find((candidate) => this.text.startsWith(String(candidate), this.at));
    if (word === undefined) throw new SyntaxError();
    this.at += String(word).length;
    return word;
  }

  private object(): Json {
    const object = new Map<string, Json>();
    if (this.accept('}')) return object;
    do {
      const key = this.string();
      this.expect(':');
      object.set(key, this.value());
    } while (this.accept(','));
    this.expect('}');
    return object;
  }

  private array(): Json {
    const array: Json[] = [];
    if (this.accept(']')) return array;
    do array.push(this.value());
    while (this.accept(','));
    this.expect(']');
    return array;
  }

  private string(): string {
    this.expect('"');
    const start = this.at;
    let escaped = false;
    for (let code; (code = this.text.charCodeAt(this.at++)) !== 0x22; ) {
      // Past the end the code is NaN.
      if (!(code >= 0x20)) throw new SyntaxError();
      if (code === 0x5c) {
        escaped = true;
        this.at++;
      }
    }
    if (!escaped) return this.text.slice(start, this.at - 1);
    // An escape can spell half a surrogate pair, which UTF-8 cannot hold.
    return (JSON.parse(this.text.slice(start - 1, this.at)) as string).replace(/\p{Surrogate}/gu, '\ufffd');
  }
}

/** Undefined if the text is not one JSON value. */
export function parseExact(text: string): Json | undefined {
  try {
    return new Reader(text).document();
  } catch {
    return undefined;
  }
}

export function printExact(value: Json): string {
  if (value instanceof JsonNumber) return value.text;
  if (Array.isArray(value)) return `[${value.map(printExact).join(',')}]`;
  if (!(value instanceof Map)) return JSON.stringify(value);
  return `{${[...value].map(([key, item]) => `${JSON.stringify(key)}:${printExact(item)}`).join(',')}}`;
}

/** For settings, whose numbers are small. Undefined if the text is not JSON. */
export function parseSettings(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Kusto matches the names of settings in any case. */
export function lowerKeys(object: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key.toLowerCase(), value]));
}
