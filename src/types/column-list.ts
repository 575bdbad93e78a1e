// Lists of columns as people paste them from other systems, whatever their types mean.
import { SchemaError } from './data-types.js';
import type { DialectColumn } from './dialect.js';

const QUOTED = /'(?:[^'\\]|\\.|'')*'|"(?:[^"\\]|\\.|"")*"|`(?:[^`]|``)*`/s.source;
const TOKEN = new RegExp(`${QUOTED}|--.*?$|//.*?$|/\\*.*?(?:\\*/|(?!.))|[a-z]\\w*<|\\w+|.`, 'gims');
const NAME = new RegExp(`^(?:\\[\\s*(${QUOTED})\\s*\\]|(${QUOTED})|([^\\s:(]+))\\s*:?`, 's');
const STATEMENT = /^\s*(?:\.?(?:create|alter)(?:-merge)?\s+(?:\w+\s+){0,4}table\s|[({])/i;
const CLOSERS = new Map(Object.entries({ '(': ')', '[': ']', '{': '}', '<': '>' }));

function tokensOf(text: string): string[] {
  return Array.from(text.matchAll(TOKEN), ([token]) => {
    if (/^['"`]$/.test(token)) throw new SchemaError(`a ${token} is not closed`);
    return /^(?:--|\/\/|\/\*)/.test(token) ? ' ' : token;
  });
}

/** Cuts at the commas outside all brackets, or without any, at the line ends. */
function itemsOf(text: string): string[] {
  let tokens = tokensOf(text);
  const isWrapped = STATEMENT.test(tokens.join(''));
  const start = isWrapped ? tokens.findIndex((token) => token === '(' || token === '{') : -1;
  let closer = CLOSERS.get(tokens[start]);
  tokens = tokens.slice(start + 1);
  const open: string[] = [];
  const lines = [['']];
  for (const token of tokens) {
    if (open.length === 0 && token === closer) {
      closer = undefined;
      break;
    }
    const item = lines[lines.length - 1];
    if (open.length === 0 && token === ',') lines.push(['']);
    else if (open.length === 0 && token === '\n') item.push('');
    else item[item.length - 1] += token;
    // A < on its own compares, as in CHECK (a < 5).
    const wanted = /^(?:[([{]|\w+<)$/.test(token) ? CLOSERS.get(token.slice(-1)) : undefined;
    if (wanted && (wanted !== '>' || open.at(-1) !== ')')) open.push(wanted);
    else if (token === open.at(-1)) open.pop();
  }
  const missing = open.at(-1) ?? closer;
  if (missing) throw new SchemaError(`at the end: expected "${missing}"`);
  const items = lines.length > 1 ? lines.map((item) => item.join(' ')) : lines[0];
  return items.map((item) => item.trim()).filter(Boolean);
}

function unquote(text: string): string {
  const inner = text.slice(1, -1).replaceAll(text[0].repeat(2), text[0]);
  return text[0] === '`' ? inner : inner.replace(/\\(.)/gs, '$1');
}

/**
 * Reads `name type` or `name: type`, with names bare or quoted in any of the usual ways, alone or as the brackets of
 * a CREATE TABLE. `type` is all that follows the name, less a final NULL or NOT NULL.
 */
export function splitColumns(text: string): DialectColumn[] {
  return itemsOf(text).map((item) => {
    const [head = '', bracketed, quoted = bracketed, bare] = NAME.exec(item) ?? [];
    const rest = item.slice(head.length).trim();
    if (!head || !rest) throw new SchemaError(`at "${item.slice(0, 30)}": expected a column's name and its type`);
    const nullability = /(?<=\S)\s+(NOT\s+)?NULL$/i.exec(rest);
    return { name: bare ?? unquote(quoted), type: rest.slice(0, nullability?.index), nullable: !nullability?.[1] };
  });
}
