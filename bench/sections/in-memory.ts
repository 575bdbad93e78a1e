// Decoders and encoders against their yardsticks. Each pair has a process of its own, and needs no server.
import { join } from 'node:path';
import { outputOf } from '../../test/support/programs.js';
import { ROOT } from '../../test/support/stack/tools.js';
import type { Rig } from '../rig.js';
import type { Turns } from '../turns.js';
import { NODE } from '../usage.js';
import { WORKLOADS } from '../workloads.js';

async function pair({ results }: Rig, section: string, workload: string, yardstick: string, command: string[]) {
  const [script, ...args] = command;
  try {
    const output = await outputOf(NODE, ['--import', 'tsx', join(ROOT, `bench/${script}.ts`), ...args]);
    const { rows, figure, rates }: Turns = JSON.parse(output);
    for (const [index, contestant] of ['Weir', yardstick].entries())
      for (const rate of rates[index])
        results.add({ section, workload, records: rows, contestant }, { [figure]: rate });
  } catch (error) {
    results.note(section, `FAILED: ${section}, ${workload}: ${(error as Error).message}`, true);
  }
}

export async function json(rig: Rig): Promise<void> {
  for (const name of Object.keys(WORKLOADS))
    await pair(rig, 'json', name, 'JSON.parse', ['json', name, String(rig.settings.scale)]);
}

export const CODECS = [
  { name: 'CSV to Arrow', yardstick: 'csv-parse', command: ['csv'], figure: 'rowsPerCpuSecond', target: 3 },
  { name: 'Avro to Arrow', yardstick: 'avsc', command: ['avro'], figure: 'rowsPerCpuSecond', target: 1 },
  {
    name: 'Arrow to YSON',
    yardstick: 'JSON.stringify',
    command: ['compare', 'yson'],
    figure: 'rowsPerCpuSecond',
    target: 1.5,
  },
  {
    name: 'Arrow to gzipped JSON for Kusto',
    yardstick: 'gzip alone',
    command: ['compare', 'kusto'],
    figure: 'rowsPerSecond',
    target: 0.6,
  },
];

export async function codecs(rig: Rig): Promise<void> {
  for (const { name, yardstick, command } of CODECS) await pair(rig, 'codecs', name, yardstick, command);
}
