import { fail } from './errors.js';
import { attributesOf, bare, kindOf, mapOf, type Yson, type YsonMap } from './model.js';
import { YsonReader } from './yson-reader.js';
import { hex } from './yson-writer.js';

export interface Path {
  /** Without attributes and selectors. */
  text: string;
  /** Those on the value, those in a leading `<...>`, and the selectors as `columns` and `ranges`. */
  attributes: YsonMap;
  /** The object that a path of the form `#id` starts from. */
  id?: string;
  keys: string[];
  /** What follows `/@`: empty for all attributes, otherwise a name and the keys inside its value. */
  attribute?: string[];
}

export function escapeKey(key: string): string {
  return key.replace(/[\\/@&[{*]/g, '\\$&').replace(/[^ -\x7f]/g, (letter) => `\\x${hex(letter)}`);
}

function unescapeKey(key: string): string {
  return key.replace(/\\(x[0-9a-fA-F]{2}|[^])/g, (_, sign: string) => {
    if (sign.length > 1) return String.fromCharCode(parseInt(sign.slice(1), 16));
    return '\\/@&[{*'.includes(sign) ? sign : fail(`Malformed escape sequence \\${sign} in YPath`);
  });
}

function readLimit(reader: YsonReader): YsonMap | undefined {
  if (':,]'.includes(reader.peek())) return undefined;
  if (reader.take('#')) return mapOf({ row_index: reader.value() });
  return mapOf({ key: reader.take('(') ? commaList(reader, ')', () => reader.value()) : [reader.value()] });
}

function readRange(reader: YsonReader): YsonMap {
  const first = readLimit(reader);
  return reader.take(':') ? mapOf({ lower_limit: first, upper_limit: readLimit(reader) }) : mapOf({ exact: first });
}

function commaList(reader: YsonReader, end: string, read: () => Yson): Yson[] {
  const items: Yson[] = [];
  while (reader.peek() !== end) {
    items.push(read());
    if (!reader.take(',')) break;
  }
  reader.expect(end);
  return items;
}

/** As on a real server, an unescaped `[` or `{` ends the path, so `//tmp/a[1]` names the node `//tmp/a`. */
export function parsePath(value: Yson): Path {
  const source = bare(value);
  if (typeof source !== 'string') fail(`A path must be a string, found ${kindOf(source)}`);
  const reader = new YsonReader(Buffer.from(source, 'latin1'));
  const attributes: YsonMap = new Map([...attributesOf(value), ...(reader.take('<') ? reader.pairs('>') : [])]);
  reader.peek();
  const text = /^(?:\\[^]|[^\\[{])*/.exec(source.slice(reader.at))![0];
  reader.at += text.length;
  if (reader.take('{'))
    attributes.set(
      'columns',
      commaList(reader, '}', () => reader.value()),
    );
  if (reader.take('['))
    attributes.set(
      'ranges',
      commaList(reader, ']', () => readRange(reader)),
    );
  reader.expect('');

  const root = /^(?:\/|#([0-9a-f]{1,8}(?:-[0-9a-f]{1,8}){3}))/.exec(text);
  if (!root) fail(`Path "${text}" does not start with a valid root designator`);
  const path: Path = { text, attributes, id: root[1], keys: [] };
  const step = /\/(@?)((?:\\[^]|[^\\/@&*])*)&?/y;
  for (step.lastIndex = root[0].length; step.lastIndex < text.length; ) {
    const match = step.exec(text) ?? fail(`Unexpected token in YPath ${text}`);
    if (match[1]) path.attribute = path.attribute ? fail(`Unexpected "@" in YPath ${text}`) : [];
    if (match[2]) (path.attribute ?? path.keys).push(unescapeKey(match[2]));
    else if (!match[1] || step.lastIndex < text.length) fail(`Expected a literal in YPath ${text}`);
  }
  return path;
}
