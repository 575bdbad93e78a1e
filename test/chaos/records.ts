// Each record follows from its id, and so does the row that it must become.
import { seededRandom } from '../support/random.js';

export const SINKS = ['singlestore', 'kusto', 'yt', 'yt-queue', 'parquet'] as const;
export type SinkName = (typeof SINKS)[number];

export const SCHEMA = `id BIGINT NOT NULL, big BIGINT, amount DECIMAL(35,10), ratio DOUBLE, placed TIMESTAMP,
  note STRING, payload BINARY, detail STRUCT<tags: ARRAY<STRING>, serial: BIGINT>, _partition INT, _offset BIGINT`;

/** One text form for each value: ten places in `amount`, six in `placed`, and hex for bytes. */
export interface Row {
  id: string;
  big: string | null;
  amount: string;
  ratio: string;
  placed: string;
  note: string;
  payload: string;
  detail: { tags: string[]; serial: string };
}

export interface TestRecord {
  bytes: Buffer;
  row: Row;
  /** The sinks for which it must become a dead letter. */
  refusedBy: readonly SinkName[];
}

const LIMITS = ['9223372036854775807', '-9223372036854775808', '9007199254740993', '-9007199254740993', '0', '-1'];
const RATIOS = [0.1, 1 / 3, 5e-324, 1.7976931348623157e308, -2.2250738585072014e-308];
const WORDS = ['naïve', 'Привет', '東京', '🦆', 'שלום', 'a\tb', 'c\nd', 'e\\f', `"g'`, '\\N', 'e\u0301', ' ', '%s'];

const FLAWS: { refusedBy: readonly SinkName[]; row?: Partial<Row>; spoil?: (bytes: Buffer) => Buffer }[] = [
  { refusedBy: SINKS, spoil: (bytes) => bytes.subarray(0, -9) },
  { refusedBy: SINKS, spoil: (bytes) => Buffer.from(bytes).fill(0xff, 2, 3) },
  { refusedBy: SINKS, row: { big: '9223372036854775808' } },
  { refusedBy: ['singlestore'], row: { ratio: 'NaN' } },
  { refusedBy: ['kusto'], row: { amount: '1234567890123456789012345.0123456789' } },
  { refusedBy: ['yt', 'yt-queue'], row: { placed: '1969-12-31T23:59:59.999999' } },
];
/** One record in so many has a flaw. Many batches then have dead letters, and many have none. */
const FLAW_RARITY = 101;

/** `padding` makes the note longer by so many letters. */
export function recordOf(id: number, padding = 0): TestRecord {
  const random = seededRandom(Math.imul(id, 0x9e3779b1));
  const below = (limit: number) => Math.floor(random() * limit);
  const pick = <T>(choices: readonly T[]) => choices[below(choices.length)];
  const some = <T>(most: number, make: () => T) => Array.from({ length: below(most + 1) }, make);
  const digits = (count: number) => Array.from({ length: count }, () => below(10)).join('');
  const whole = (most: number) => `${pick(['', '-'])}${1 + below(9)}${digits(below(most))}`;
  const long = () => (random() < 0.3 ? pick(LIMITS) : whole(18));

  const flaw = id % FLAW_RARITY === 0 ? FLAWS[(id / FLAW_RARITY) % FLAWS.length] : undefined;
  const row: Row = {
    id: String(id),
    big: random() < 0.1 ? null : long(),
    amount: `${whole(24)}.${digits(10)}`,
    ratio: String(random() < 0.2 ? pick(RATIOS) : (random() - 0.5) * 10 ** (below(24) - 12)),
    placed: `${new Date(below(4e9) * 1000).toISOString().slice(0, 20)}${digits(6)}`,
    note: `#${some(12, () => pick(WORDS)).join('')}${'x'.repeat(padding)}`,
    payload: Buffer.from([below(256), ...some(24, () => below(256))]).toString('hex'),
    detail: { tags: some(3, () => pick(WORDS)), serial: long() },
    ...flaw?.row,
  };
  const bytes = Buffer.from(asJson(row));
  return { bytes: flaw?.spoil?.(bytes) ?? bytes, row, refusedBy: flaw?.refusedBy ?? [] };
}

function asJson({ id, big, amount, ratio, placed, note, payload, detail }: Row): string {
  const fields = {
    id,
    big,
    amount,
    ratio: ratio === 'NaN' ? '"NaN"' : ratio,
    placed: `"${placed}Z"`,
    note: JSON.stringify(note),
    payload: `"${Buffer.from(payload, 'hex').toString('base64')}"`,
    detail: `{"tags":${JSON.stringify(detail.tags)},"serial":${detail.serial}}`,
  };
  return `{${Object.entries(fields)
    .map(([name, text]) => `"${name}":${text}`)
    .join()}}`;
}
