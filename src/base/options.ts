// Kinds of option that parts share. Each also takes its value as text, which is what `${VAR}` gives.
import { z } from 'zod';

const DAY = 86_400_000;
const MILLISECONDS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000, d: DAY };
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i;
const BYTES: Record<string, number> = { b: 1, kb: 1e3, mb: 1e6, gb: 1e9, kib: 2 ** 10, mib: 2 ** 20, gib: 2 ** 30 };

function measure(units: Record<string, number>, bareUnit: number | undefined, range: [number, number], advice: string) {
  return z.union([z.string(), z.number()], advice).transform((given, context) => {
    const [, amount, unit] = /^\s*(\d+(?:\.\d+)?)\s*([a-z]*)\s*$/i.exec(String(given)) ?? [];
    const factor = unit ? units[unit.toLowerCase()] : (bareUnit ?? (Number(amount) === 0 ? 0 : Number.NaN));
    const value = Math.round(Number(amount) * factor);
    if (value >= range[0] && value <= range[1]) return value;
    context.addIssue(advice);
    return z.NEVER;
  });
}

/** `500ms`, `5s`, `2m`, `1h` or `7d`, as milliseconds. Timers cannot count further than 24 days. */
export const duration = measure(
  MILLISECONDS,
  undefined,
  [0, 24 * DAY],
  'must be a time such as 500ms, 5s or 2m, up to 24d',
);

/** An ISO 8601 date or time as milliseconds since 1970, or NaN. Without an offset it is UTC, in any machine's zone. */
export function parseTime(text: string): number {
  const [, date, time = '00:00', offset = 'Z'] = ISO_TIME.exec(text) ?? [];
  const isRealDate = new Date(`${date}T00:00Z`).toJSON()?.startsWith(date);
  return isRealDate ? Date.parse(`${date}T${time}${offset.toUpperCase()}`) : Number.NaN;
}

/** `500kB`, `64MiB` or a number of bytes. */
export const byteSize = measure(BYTES, 1, [1, 2 ** 50], 'must be a size such as 500kB or 64MiB');

const COUNT = 'must be a whole number, 1 or more';
export const count = z
  .union([z.number(), z.string().regex(/^\d+$/, COUNT).transform(Number)], COUNT)
  .pipe(z.int(COUNT).min(1, COUNT));

export const flag = z.union([z.boolean(), z.stringbool()], 'must be true or false');

/** A list of names, or one text with commas between them. */
export const names = z
  .union(
    [z.array(z.string()), z.string().transform((text) => text.split(',').map((name) => name.trim()))],
    'must be a list',
  )
  .pipe(z.array(z.string().min(1)).min(1));

/** The name of a pipeline or a sink. It becomes part of file names and keys. */
export const identifier = z
  .string()
  .regex(
    /^\w[\w.-]{0,99}$/,
    'must be 1 to 100 letters, digits, "_", "-" or ".", and start with neither of the last two',
  );

export const createOption = z
  .enum(['never', 'ifMissing'])
  .default('never')
  .describe('Whether to create the table from the schema if it does not exist.');

/** For `superRefine`: gives a function that reports a problem with one option. */
export function refuserFor(context: z.RefinementCtx): (option: string, message: string) => void {
  return (option, message) => context.addIssue({ code: 'custom', path: [option], message });
}
