// Every figure of a run, as Markdown.
import { median, type Results, short, whole } from '../results.js';

export function markdown(head: string[], rows: string[][]): string {
  const line = (cells: string[]) => `| ${cells.join(' | ')} |`;
  return [line(head), `|${'---|'.repeat(head.length)}`, ...rows.map(line)].join('\n');
}

const TITLES: Record<string, string> = {
  parquet: 'Kafka to Parquet',
  sql: 'Kafka to SQL',
  json: 'JSON to Arrow',
  start: 'Start to first commit',
  latency: 'Produce to visible in SQL',
  idle: 'An idle worker',
  codecs: 'Other formats',
  sinks: 'Other sinks',
};

const HEADINGS = {
  rowsPerSecond: 'Rows per second',
  rowsPerCpuSecond: 'Rows per CPU second',
  megabytes: 'Peak MB',
  serverCpuSeconds: "The server's CPU seconds",
  firstCommitSeconds: 'Seconds',
  p50Ms: 'p50, ms',
  p99Ms: 'p99, ms',
  worstMs: 'Worst, ms',
  cpuPercent: '% of a core',
};

/** The median, and half the distance from the least to the most as a share of it. */
function withSpread(values: number[]): string {
  if (values.length < 2) return values.map(short).join();
  const spread = (Math.max(...values) - Math.min(...values)) / 2 / median(values);
  return `${short(median(values))} ±${Math.round(100 * spread || 0)}%`;
}

function sectionTable(results: Results, section: string): string {
  const columns = Object.entries(HEADINGS).filter(([figure]) => results.values(figure, { section }).length > 0);
  const rows: string[][] = [];
  for (const workload of results.distinct('workload', { section })) {
    for (const records of results.distinct('records', { section, workload })) {
      for (const contestant of results.distinct('contestant', { section, workload, records })) {
        const cells = (suffix: string) =>
          columns.map(([figure]) =>
            withSpread(results.values(figure + suffix, { section, workload, records, contestant })),
          );
        rows.push([workload, whole(records), contestant, ...cells('')]);
        if (cells('WithStart').some(Boolean))
          rows.push([workload, whole(records), `${contestant}, with start-up`, ...cells('WithStart')]);
      }
    }
  }
  return markdown([TITLES[section], 'Records', 'Contestant', ...columns.map(([, heading]) => heading)], rows);
}

export function figureTables(results: Results): string[] {
  const sections = Object.keys(TITLES).filter((section) => results.samples.some((one) => one.section === section));
  const legend = 'Each figure is a median, ± half the range of its repeats.';
  return [legend, ...sections.map((section) => sectionTable(results, section))];
}
