import { z } from 'zod';
import { TimeZone } from './time-zone.js';

function isTimeZone(name: string): boolean {
  try {
    return Math.abs(new TimeZone(name).fixedOffset ?? 0) <= 18 * 3600;
  } catch {
    return false;
  }
}

/** The options of every text format that say how to read an ambiguous date or time. */
export const timeOptions = z.strictObject({
  timeZone: z
    .string()
    .refine(isTimeZone, 'must be a zone such as Europe/Paris, or an offset such as "+05:30"')
    .default('UTC')
    .describe('The zone of timestamps that are written without an offset.'),
  ambiguousTime: z
    .enum(['earlier', 'later'])
    .optional()
    .describe('Which instant is meant by a time that occurs twice in `timeZone`, when the clocks go back.'),
  epochUnit: z
    .enum(['s', 'ms', 'us', 'ns'])
    .optional()
    .describe('The unit of timestamps that are written as bare numbers, counted from 1970.'),
  dateFormat: z
    .string()
    .regex(
      /^(dd?([-/. ])M{1,4}\2(yy){1,2}|MM?([-/.])dd?\4(yy){1,2}|yyyy([-/.])MM?\6dd?)$/i,
      'must be like dd/MM/yyyy or MM/dd/yyyy',
    )
    .optional()
    .describe(
      'The order of day and month in dates that end with the year: `dd/MM/yyyy` or `MM/dd/yyyy`. With `yy`, years of two digits are read as 1969 to 2068.',
    ),
});

export type TimeOptions = z.output<typeof timeOptions>;
