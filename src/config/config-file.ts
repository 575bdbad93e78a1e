// A YAML file as people save it, with `${VAR}` and `${file:PATH}` filled in, and a way back from each key to its line.
import { closeSync, openSync, readSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import { ConfigError, codeOf, messageOf } from '../base/errors.js';
import { decodeWhole } from '../formats/encodings/whole-text.js';
import type { Locate } from './problems.js';

const MAX_BYTES = 2 ** 20;
const VARIABLE = /\$\$\{|\$\{(?:([A-Za-z_]\w*)(?::-([^}\n]*))?|file:([^}\n]*))\}/g;
/** Stands in for a variable while the YAML is parsed, so that a value can never be taken for syntax. */
const PLACEHOLDER = /\uE000(\d+)\uE001+/g;

export interface ConfigFile {
  readonly config: unknown;
  readonly locate: Locate;
}

interface Variable {
  readonly name: string | undefined;
  readonly fallback: string | undefined;
  readonly file: string | undefined;
  readonly offset: number;
}

export function readConfigFile(path: string, env: NodeJS.ProcessEnv): ConfigFile {
  const variables: Variable[] = [];
  const text = withPlainSpaces(readText(path)).replace(
    VARIABLE,
    (whole, name: string | undefined, fallback: string | undefined, file: string | undefined, offset: number) => {
      return `\uE000${variables.push({ name, fallback, file, offset }) - 1}\uE001`.padEnd(whole.length, '\uE001');
    },
  );
  const lines = new LineCounter();
  // Pretty errors would quote the line, which may hold a password.
  const document = parseDocument(text, { lineCounter: lines, prettyErrors: false, merge: true });
  const at = (offset: number): string => `${path}:${lines.linePos(offset).line}:${lines.linePos(offset).col}`;
  const [fault] = document.errors;
  const line = fault && text.split('\n')[lines.linePos(fault.pos[0]).line - 1];
  if (line?.startsWith('```'))
    throw new ConfigError(`${at(fault.pos[0])}: remove the \`\`\` lines, which are Markdown`);
  if (fault) throw new ConfigError(`${at(fault.pos[0])}: this is not valid YAML: ${explain(fault)}`);

  const unset: string[] = [];
  const valueOf = (_: string, index: string): string => {
    const { name, fallback, file, offset } = variables[Number(index)] ?? {};
    if (file !== undefined) return readSecret(resolve(dirname(path), file.trim()), at(offset));
    const value = name === undefined ? '${' : fallback === undefined ? env[name] : env[name] || fallback;
    if (value === undefined)
      unset.push(
        `${at(offset)}: the environment variable ${name} is not set. Set it, or give a default: \${${name}:-value}`,
      );
    return value ?? '';
  };
  visit(document, {
    Scalar(_, node) {
      if (typeof node.value === 'string') node.value = node.value.replace(PLACEHOLDER, valueOf);
    },
  });
  if (unset.length > 0) throw new ConfigError(unset.join('\n'));

  const locate: Locate = (keys) => {
    let node: unknown = document.contents;
    let offset = document.contents?.range[0] ?? 0;
    for (const key of keys) {
      const pair = isMap(node)
        ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === String(key))
        : undefined;
      node = isSeq(node) ? node.items[Number(key)] : pair?.value;
      const start = pair?.key ?? node;
      if (isNode(start)) offset = start.range?.[0] ?? offset;
    }
    return at(offset);
  };
  try {
    return { config: document.toJS(), locate };
  } catch (error) {
    throw new ConfigError(`${path}: this is not valid YAML: ${messageOf(error).replace(/: .*/s, '')}`);
  }
}

/** Text that is copied from a web page has no-break spaces where YAML needs real ones: in indents, and after a key. */
function withPlainSpaces(text: string): string {
  return text.replace(/^[ \u00a0-]*(?:\w+:[ \u00a0]+)?/gm, (start) => start.replaceAll('\u00a0', ' '));
}

function explain({ code, message }: { code: string; message: string }): string {
  if (code === 'BLOCK_AS_IMPLICIT_KEY') return 'check the indentation, and put a value that holds ": " in quotes';
  if (code === 'MULTIPLE_DOCS') return 'a file holds one pipeline, so remove the second "---"';
  return code === 'RESOURCE_EXHAUSTION' ? 'it is nested too deep' : message.replace(/: .*/s, '');
}

/** Reads by hand, since the path may be a pipe, whose size is not known beforehand. */
function readBytes(path: string, failure: string): Buffer {
  const bytes = Buffer.allocUnsafe(MAX_BYTES + 1);
  let length = 0;
  try {
    const file = openSync(path, 'r');
    try {
      for (let count = -1; count !== 0 && length < bytes.length; length += count)
        count = readSync(file, bytes, length, bytes.length - length, null);
    } finally {
      closeSync(file);
    }
  } catch (error) {
    const reasons: Record<string, string | undefined> = {
      ENOENT: 'there is no such file',
      EISDIR: 'it is a folder',
      EACCES: 'permission is denied',
    };
    throw new ConfigError(`${failure}: ${reasons[codeOf(error) ?? ''] ?? messageOf(error)}`);
  }
  if (length > MAX_BYTES) throw new ConfigError(`${failure}: it is larger than 1 MiB, which is the limit`);
  return bytes.subarray(0, length);
}

function readText(path: string): string {
  const { text: asSaved, isSure } = decodeWhole(readBytes(path, `cannot read the config ${path}`));
  const text = asSaved.replace(/\r\n?/g, '\n');
  if (text.includes('\0')) throw new ConfigError(`${path} is not text. Save it as UTF-8.`);
  if (isSure) return text;
  // Text in an unknown code page does no harm in a comment.
  const line = text
    .split('\n')
    .findIndex((content) => content.replace(/(^|\s)#[^"']*$|^\s*#.*/, '').includes('\uFFFD'));
  if (line >= 0)
    throw new ConfigError(
      `${path}:${line + 1}: this line is not UTF-8, and its code page cannot be told. Save the file as UTF-8.`,
    );
  return text;
}

/** No code page is guessed for a secret, since a guess needs words of some language. */
function readSecret(path: string, where: string): string {
  const failure = `${where}: cannot read ${path}`;
  const { text, isSure, codePage } = decodeWhole(readBytes(path, failure));
  if (!isSure || codePage || text.includes('\0')) throw new ConfigError(`${failure}: it is not UTF-8 or UTF-16 text`);
  return text.replace(/(\r\n?|\n)$/, '');
}
