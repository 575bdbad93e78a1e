import { distance } from 'fastest-levenshtein';
import type { z } from 'zod';
import { ConfigError } from '../base/errors.js';
import { isObject } from '../base/json.js';

export type KeyPath = readonly PropertyKey[];

/** A message never repeats the value, which may be a secret. */
export interface Problem {
  readonly path: KeyPath;
  readonly message: string;
}

/** Gives `file:line:column` for a key. */
export type Locate = (path: KeyPath) => string;

const KINDS: Readonly<Record<string, string | undefined>> = {
  string: 'text; put it in quotes if it looks like a number',
  object: 'a map of keys and values',
  array: 'a list',
};

/** Gathers all that is wrong with a config, so that it can be mended in one go. */
export class Problems {
  private readonly all: Problem[] = [];

  constructor(private readonly locate?: Locate) {}

  add(path: KeyPath, message: string): undefined {
    this.all.push({ path, message });
  }

  /** `otherKeys` were taken out of the value beforehand. They are used only to suggest what a wrong key meant. */
  parse<Shape extends z.ZodType>(
    shape: Shape,
    value: unknown,
    path: KeyPath,
    otherKeys: readonly string[] = [],
  ): z.output<Shape> | undefined {
    const result = shape.safeParse(value, { error: describeIssue, reportInput: true });
    const known = [...('shape' in shape && isObject(shape.shape) ? Object.keys(shape.shape) : []), ...otherKeys];
    const issues = result.error?.issues ?? [];
    const unknown = issues.flatMap((issue) =>
      issue.code === 'unrecognized_keys' ? issue.keys.map((key) => [...issue.path, key]) : [],
    );
    const meant = new Set(unknown.map((keys) => nearest(String(keys.at(-1)), known)));
    for (const keys of unknown) {
      const key = String(keys.at(-1));
      // In `{ a: b,c }` YAML takes `c` for a key without a value, and it may be half a password.
      const isStray =
        !/^[\w -]{1,64}$/.test(key) ||
        keys.reduce((inner: unknown, segment) => (isObject(inner) ? inner[String(segment)] : undefined), value) ===
          null;
      if (isStray) this.add(path, 'has a stray key; put a value that holds a comma in quotes');
      else this.add([...path, ...keys], `is not a known key${keys.length > 1 ? '' : suggest(key, known)}`);
    }
    for (const issue of issues) {
      const isMissing =
        issue.input === undefined &&
        issue.path.length > 0 &&
        isObject(value) &&
        value[String(issue.path[0])] === undefined;
      // A misspelt key is not reported a second time as a missing one.
      if (issue.code === 'unrecognized_keys' || (isMissing && meant.has(String(issue.path[0])))) continue;
      if (issue.path.length === 0 && unknown.length > 0) continue;
      this.add([...path, ...issue.path], isMissing && issue.code !== 'custom' ? 'is missing' : issue.message);
    }
    return result.data;
  }

  throwIfAny(): void {
    if (this.all.length === 0) return;
    const lines = this.all.map(
      ({ path, message }) => `${this.locate ? `${this.locate(path)}: ` : ''}${showPath(path)} ${message}`,
    );
    throw new ConfigError([...new Set(lines)].slice(0, 20).join('\n'));
  }
}

function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'invalid_type') return `must be ${KINDS[issue.expected] ?? issue.expected}`;
  if (issue.code === 'invalid_value') return choices(issue.input, issue.values.map(String));
  if (issue.code === 'too_small' && issue.minimum === 1) return 'may not be empty';
  return issue.code === 'too_big' && issue.origin === 'string'
    ? `may have ${issue.maximum} characters at most`
    : undefined;
}

export function choices(given: unknown, allowed: readonly string[]): string {
  const guess = typeof given === 'string' ? nearest(given, allowed) : undefined;
  return `must be ${allowed.length > 1 ? 'one of ' : ''}${allowed.join(', ')}${guess ? `; did you mean "${guess}"?` : ''}`;
}

function suggest(given: string, known: readonly string[]): string {
  const guess = nearest(given, known);
  return guess ? `; did you mean "${guess}"?` : `; the keys here are ${known.join(', ')}`;
}

function showPath(path: KeyPath): string {
  const segments = path.map((segment, index) =>
    typeof segment === 'number' ? `[${segment}]` : `${index > 0 ? '.' : ''}${String(segment)}`,
  );
  return segments.join('') || 'the config';
}

export function nearest(given: string, known: readonly string[]): string | undefined {
  const plain = (word: string): string =>
    word
      .slice(0, 64)
      .toLowerCase()
      .replace(/[_\-\s]/g, '');
  const ranked = known.map((word) => ({ word, distance: distance(plain(given), plain(word)) }));
  const [best] = ranked.sort((a, b) => a.distance - b.distance);
  return best && best.distance <= Math.max(2, best.word.length / 3) && best.distance < best.word.length
    ? best.word
    : undefined;
}
