// Users' text, made safe for KQL.
import { ConfigError } from '../../src/sdk.js';

export const NAME_RULE =
  'must be 1 to 1024 letters, digits, spaces, "_", "." or "-", and neither start nor end with "__"';

export function isName(name: string): boolean {
  return /^[\p{L}\p{N}_ .-]{1,1024}$/u.test(name) && !name.startsWith('__') && !name.endsWith('__');
}

export function quoteText(text: string): string {
  const escaped = text
    .replace(/['\\]/g, '\\$&')
    .replace(/[\p{Cc}\u2028\u2029]/gu, (sign) => `\\u${sign.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return `'${escaped}'`;
}

/** A name that Kusto does not allow is refused, never rewritten. */
export function quoteName(name: string): string {
  if (!isName(name))
    throw new ConfigError(`the name ${JSON.stringify(name)} is not allowed in Kusto: a name ${NAME_RULE}`);
  return `['${name}']`;
}

export function columnList(columns: readonly { name: string; type: string }[]): string {
  return `(${columns.map(({ name, type }) => `${quoteName(name)}:${type}`).join(', ')})`;
}
