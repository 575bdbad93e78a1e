import { z } from 'zod';
import { flag, names } from '../../base/options.js';
import { encodingOption } from '../encodings/decode.js';
import { timeOptions } from '../values/options.js';

const WORDS = new Map([
  ['comma', ','],
  ['semicolon', ';'],
  ['tab', '\t'],
  ['\\t', '\t'],
  ['pipe', '|'],
  ['space', ' '],
]);
const LINES = 'must be a whole number, 0 or more';

export const csvOptions = timeOptions.extend({
  encoding: encodingOption,
  delimiter: z
    .string()
    .transform((given) => WORDS.get(given) ?? given)
    .refine((text) => /^[^\w"'\\\n\r\0\x80-\uffff]$/.test(text), 'must be one character such as ";", or tab')
    .optional()
    .describe('What stands between fields. In files it is detected among comma, semicolon, tab and pipe unless set.'),
  quote: z
    .enum(['"', "'", 'none'])
    .default('"')
    .describe('What encloses a field that holds a delimiter or a line break.'),
  escape: z
    .enum(['double', 'backslash'])
    .optional()
    .describe('Whether a quote inside quotes is doubled, or follows a backslash. In files it is detected unless set.'),
  trim: flag
    .optional()
    .describe('Whether spaces around unquoted text are dropped. Unless set, only if a space follows every delimiter.'),
  header: flag.optional().describe('Whether a file has a row of column names. It is detected unless set.'),
  columns: names.optional().describe("The names of the fields in order, in place of a header's or the schema's."),
  skipLines: z
    .union([z.number(), z.string().regex(/^\d+$/, LINES).transform(Number)], LINES)
    .pipe(z.int(LINES).min(0, LINES))
    .optional()
    .describe('How many lines stand above the header, or above the first row. Titles are detected unless set.'),
  decimalMark: z
    .enum(['point', 'comma', '.', ','])
    .transform((given): 'point' | 'comma' => (given === 'point' || given === '.' ? 'point' : 'comma'))
    .optional()
    .describe("What stands before a number's fraction. In files it is detected for each column unless set."),
  nullValues: z
    .array(z.string(), 'must be a list of quoted texts, such as ["NULL", "-"]')
    .optional()
    .describe('What stands for null in every column, in place of the usual words in columns that are not text.'),
  allowTotals: flag
    .default(false)
    .describe('Whether a last row that looks like totals is a row. Otherwise it is a dead letter.'),
  allowShortRows: flag
    .default(false)
    .describe('Whether the fields that a row lacks at its end are null. Otherwise the row is a dead letter.'),
});

export type CsvOptions = z.output<typeof csvOptions>;
