// Microsoft's parser judges the syntax, cuts the tokens and decodes the string literals.
import { badRequest, type KustoError, syntaxError, unknown } from './errors.js';
import { language, parse, type Token } from './parser.js';
import { parseDatetime } from './time.js';
import { GUID } from './values.js';

const { StringLiteralToken, RawGuidLiteralToken, DateTimeLiteralToken } = language.Syntax.SyntaxKind;

const SOME_GUID = 'aaaaaaaa-aaaa-aaaa-aaaa-aaaaaaaaaaaa';
const WORD = /^[A-Za-z_]\w*$/;
/** Of a name that a test has made unique. */
const RANDOM_SUFFIX = /^([a-z]\w*)_[\da-f]{10}$/i;
const verdicts = new Map<string, KustoError | undefined>();

/**
 * The text with each well-formed literal replaced by a fixed one. A parse is slow and blocks, so it is done once for
 * each shape. Adjacent strings become one, since the parser refuses them in a mapping and a cluster does not.
 */
function shape(tokens: Token[]): string {
  const parts = tokens.map(({ Kind, Text, Trivia, Diagnostics }, index) => {
    if (Diagnostics?.length || Diagnostics?.Count) return Trivia + Text;
    if (Kind === StringLiteralToken) {
      const continues = tokens[index - 1]?.Kind === Kind && tokens[index - 2]?.Text !== 'mapping';
      return continues ? '' : `${Trivia}'x'`;
    }
    if (Kind === DateTimeLiteralToken) return `${Trivia}datetime(2000-01-01)`;
    return Trivia + (Kind === RawGuidLiteralToken ? SOME_GUID : Text.replace(RANDOM_SUFFIX, '$1_0'));
  });
  return parts.join('').replace(new RegExp(`(,\\s*${SOME_GUID})+`, 'g'), '$1');
}

function judge(text: string): KustoError | undefined {
  const { firstProblem, commandKind } = parse(text);
  if (firstProblem !== undefined) return syntaxError(firstProblem);
  // A misspelt command has no diagnostics, only no kind.
  if (!text.trimStart().startsWith('.') || commandKind) return;
  return syntaxError("The stand-in does not know this command, and nor does Microsoft's parser.");
}

export function checkName(name: string): string {
  if (/^[\p{L}\p{N}_ .-]{1,1024}$/u.test(name) && !/^__|__$/.test(name)) return name;
  throw badRequest(`'${name}' is not a valid entity name.`, 'BadRequest_EntityNameIsNotValid');
}

/** Reads a statement that the parser has passed. Whatever is not expected is refused as unknown. */
export class Statement {
  private readonly tokens: Token[];
  private at = 0;

  constructor(text: string) {
    const tokens = language.Parsing.TokenParser.ParseTokens(text);
    const key = shape(tokens);
    if (!verdicts.has(key)) verdicts.set(key, judge(key));
    const verdict = verdicts.get(key);
    if (verdict) throw verdict;
    this.tokens = tokens.filter(({ Text }) => Text !== '');
  }

  /** Consumes the words of `phrase` if they all come next. A word may span tokens, as `.create-merge` does. */
  accept(phrase: string): boolean {
    let at = this.at;
    for (const word of phrase.split(' ')) {
      let text = this.tokens[at++]?.Text ?? '';
      while (text.length < word.length && this.tokens[at]?.Trivia === '') text += this.tokens[at++].Text;
      if (text !== word) return false;
    }
    this.at = at;
    return true;
  }

  oneOf<T extends string>(phrases: readonly T[]): T | undefined {
    return phrases.find((phrase) => this.accept(phrase));
  }

  expect(phrase: string): void {
    if (!this.accept(phrase)) this.refuse();
  }

  sees(text: string): boolean {
    return this.tokens[this.at]?.Text === text;
  }

  seesAfterName(text: string): boolean {
    const start = this.at;
    this.name();
    const seen = this.sees(text);
    this.at = start;
    return seen;
  }

  end(): void {
    if (this.at < this.tokens.length) this.refuse();
  }

  refuse(): never {
    const rest = source(this.tokens.slice(this.at, this.at + 12));
    throw unknown(rest ? `this form, at "${rest.slice(0, 200)}"` : 'this form, which ends too soon');
  }

  word(pattern = WORD): string {
    return pattern.test(this.tokens[this.at]?.Text ?? '') ? this.tokens[this.at++].Text : this.refuse();
  }

  name(): string {
    if (!this.accept('[')) return this.word();
    const name = this.string();
    this.expect(']');
    return name;
  }

  oneString(): string {
    return this.seesString() ? language.KustoFacts.GetStringLiteralValue(this.tokens[this.at++].Text) : this.refuse();
  }

  /** Adjacent literals are joined. */
  string(): string {
    let value = this.oneString();
    while (this.seesString()) value += this.oneString();
    return value;
  }

  guid(): string {
    const text = this.seesString() ? this.string() : this.word(/-/).replace(/^guid\((.*)\)$/, '$1');
    if (!GUID.test(text)) throw syntaxError(`'${text}' is not a GUID.`);
    return text.toLowerCase();
  }

  separated<T>(item: () => T): T[] {
    const items = [item()];
    while (this.accept(',')) items.push(item());
    return items;
  }

  list<T>(item: () => T): T[] {
    this.expect('(');
    const items = this.separated(item);
    this.expect(')');
    return items;
  }

  /** An optional `with (name = value, ...)`, by lower-case name. Without `known`, the caller checks the names. */
  properties(known?: string[]): Record<string, string> {
    if (!this.accept('with')) return {};
    const entries = this.list(() => {
      const name = this.name();
      if (known && !known.includes(name.toLowerCase())) throw unknown(`the property '${name}' here`);
      this.expect('=');
      return [name.toLowerCase(), this.literal()];
    });
    return Object.fromEntries(entries);
  }

  /** The text between braces that end the statement. */
  body(): string {
    this.expect('{');
    const text = source(this.tokens.slice(this.at, -1));
    this.at = this.tokens.length - 1;
    this.expect('}');
    return text;
  }

  private seesString(): boolean {
    return this.tokens[this.at]?.Kind === StringLiteralToken;
  }

  private literal(): string {
    if (this.seesString()) return this.string();
    if (this.tokens[this.at]?.Kind !== DateTimeLiteralToken) return this.word(/^\w+$/);
    const inner = this.word(/\)$/).replace(/^\w+\(\s*['"]?|['"]?\s*\)$/g, '');
    const value = parseDatetime(inner);
    if (value === null) throw unknown(`the datetime '${inner}'`);
    return value;
  }
}

function source(tokens: Token[]): string {
  return tokens
    .map(({ Trivia, Text }) => Trivia + Text)
    .join('')
    .trim();
}
