// The targets, and whether a run met them. A row is met only if every workload meets it.
import { type Results, type Subject, short, whole } from '../results.js';
import { CODECS } from '../sections/in-memory.js';
import { markdown } from './tables.js';

/** What the two sizes' peaks may differ by, and still be "the same". */
const SAME_WITHIN = 0.2;

/** A figure that was not measured is NaN. */
type Finding = { text: string; value: number; isMet: boolean };
type Target = { measure: string; bound: string; section: string; findings: Finding[] };
type Case = Partial<Subject>;

/** Rounded down, so that a ratio that just misses is not shown as its target. */
export const times = (ratio: number) => (Math.floor(ratio * 100) / 100).toFixed(2);
const atLeast = (value: number, least: number, name: string): Finding => ({
  text: name.replace('#', times(value)),
  value,
  isMet: value >= least,
});
const under = (value: number, limit: number, text: string): Finding => ({
  text: text.replace('#', short(value)),
  value,
  isMet: value < limit,
});

function targets(results: Results): Target[] {
  const of = (contestant: string, figure: string, where: Case) => results.median(figure, { ...where, contestant });
  const against = (other: string, figure: string, where: Case) => of('Weir', figure, where) / of(other, figure, where);
  const cases = (section: string) =>
    results
      .distinct('workload', { section })
      .map((workload) =>
        results.distinct('records', { section, workload }).map((records) => ({ section, workload, records })),
      );
  const peak = (where: Case) => of('Weir', 'megabytes', where);
  const againstSpark = (figure: string, least: number) =>
    results.largest('parquet').map((one) => atLeast(against('Spark', figure, one), least, `${one.workload} **#**`));

  function memory(section: string, limit: number): Finding[] {
    const changes = cases(section).flatMap(([small, large]) => (large ? peak(large) / peak(small) : []));
    const [change = Number.NaN] = changes.toSorted((a, b) => Math.abs(b - 1) - Math.abs(a - 1));
    const text = `the larger size takes **${change.toFixed(2)}** times the smaller, where they differ most`;
    return [
      under(Math.max(...cases(section).flat().map(peak)), limit, 'at most **# MB**'),
      { text, value: change, isMet: Math.abs(change - 1) <= SAME_WITHIN },
    ];
  }
  const sharesOfSpark = cases('parquet')
    .flat()
    .map((one) => against('Spark', 'megabytes', one));
  const [sql, start] = [{ section: 'sql' }, { section: 'start' }];
  const same = `the same at both sizes (within ${whole(100 * SAME_WITHIN)}%)`;

  return [
    {
      measure: 'Kafka to Parquet, rows per CPU second',
      bound: '3 times Spark',
      section: 'parquet',
      findings: againstSpark('rowsPerCpuSecond', 3),
    },
    {
      measure: 'Kafka to Parquet, rows per second on the same cores',
      bound: '1.5 times Spark',
      section: 'parquet',
      findings: againstSpark('rowsPerSecond', 1.5),
    },
    {
      measure: 'Kafka to SQL, rows per second',
      bound: '0.9 of `LOAD DATA` from a prepared file, and 4 times the plain Node way',
      section: 'sql',
      findings: [
        atLeast(against('LOAD DATA', 'rowsPerSecond', sql), 0.9, '**#** of `LOAD DATA`'),
        atLeast(against('Plain Node', 'rowsPerSecond', sql), 4, '**#** times plain Node'),
      ],
    },
    {
      measure: 'JSON to Arrow, rows per CPU second',
      bound: '1.5 times bare `JSON.parse` on narrow records, and 1.0 on the other two',
      section: 'json',
      findings: Object.entries({ narrow: 1.5, wide: 1, irregular: 1 }).map(([workload, least]) =>
        atLeast(against('JSON.parse', 'rowsPerCpuSecond', { section: 'json', workload }), least, `${workload} **#**`),
      ),
    },
    {
      measure: 'Peak memory',
      bound: `under 300 MB and under a quarter of Spark's, ${same}`,
      section: 'parquet',
      findings: memory('parquet', 300).toSpliced(
        1,
        0,
        under(Math.max(...sharesOfSpark), 0.25, "at most **#** of Spark's"),
      ),
    },
    {
      measure: 'Start to first commit, on a small topic',
      bound: "under 1 second, and a tenth of Spark's",
      section: 'start',
      findings: [
        under(of('Weir', 'firstCommitSeconds', start), 1, '**# s**'),
        under(against('Spark', 'firstCommitSeconds', start), 0.1, "**#** of Spark's"),
      ],
    },
    {
      measure: 'Produce to visible in SQL, at 10,000 records a second and a 100 ms interval',
      bound: 'p99 under 300 ms',
      section: 'latency',
      findings: [under(of('Weir', 'p99Ms', { section: 'latency' }), 300, '**# ms**')],
    },
    {
      measure: 'An idle worker',
      bound: 'under 1% of a core',
      section: 'idle',
      findings: [under(of('Weir', 'cpuPercent', { section: 'idle' }), 1, '**#%**')],
    },
    ...CODECS.map(({ name, yardstick, figure, target }) => ({
      measure: name,
      bound: `${target.toFixed(1)} times ${yardstick}`,
      section: 'codecs',
      findings: [atLeast(against(yardstick, figure, { section: 'codecs', workload: name }), target, '**#**')],
    })),
    {
      measure: 'Peak memory into SQL, Kusto and YTsaurus',
      bound: `under 400 MB, ${same}`,
      section: 'sinks',
      findings: memory('sinks', 400),
    },
  ];
}

/** The rows of the sections that ran. */
export function targetTable(results: Results): { table: string; areAllMet: boolean } {
  const ran = new Set([...results.samples, ...results.notes].map(({ section }) => section));
  const rows = targets(results)
    .filter(({ section }) => ran.has(section))
    .map(({ measure, bound, section, findings }) => {
      const hasFailed = results.notes.some((note) => note.section === section && note.isFailure);
      const shown = findings.map(({ text, value, isMet }) => {
        if (!Number.isFinite(value)) return 'not measured';
        return isMet || findings.length === 1 ? text : `${text} (missed)`;
      });
      const verdict = findings.every(({ isMet }) => isMet) ? 'met' : 'MISSED';
      return [measure, bound, shown.join('; '), hasFailed ? 'FAILED' : verdict];
    });
  return {
    table: markdown(['Measure', 'Target', 'Measured', 'Result'], rows),
    areAllMet: rows.every((row) => row.at(-1) === 'met'),
  };
}
