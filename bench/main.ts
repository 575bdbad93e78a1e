// `npm run bench`. Progress goes to the standard error, and the report, in Markdown, to the standard output.
import { existsSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { Argument, Command, InvalidArgumentError } from 'commander';
import { Stack } from '../test/support/stack/stack.js';
import { CACHE, ROOT } from '../test/support/stack/tools.js';
import { chart } from './report/chart.js';
import { figureTables } from './report/tables.js';
import { targetTable } from './report/targets.js';
import { Results, say } from './results.js';
import { Rig, type Settings } from './rig.js';
import { idle } from './sections/idle.js';
import { codecs, json } from './sections/in-memory.js';
import { latency } from './sections/latency.js';
import { parquet } from './sections/parquet.js';
import { sinks } from './sections/sinks.js';
import { sql } from './sections/sql.js';
import { start } from './sections/start.js';

const USUAL = { json, parquet, start, idle, sql, latency };
const SECTIONS: Record<string, (rig: Rig) => Promise<void>> = { ...USUAL, codecs, sinks };

function positive(text: string): number {
  if (!(Number(text) > 0)) throw new InvalidArgumentError('It must be a number above 0.');
  return Number(text);
}

const command: Command = new Command('npm run bench --')
  .description('Measures Weir beside its peers, and exits with 1 if a target is missed.')
  .addArgument(new Argument('[sections...]', 'by default all but codecs and sinks').choices(Object.keys(SECTIONS)))
  .option('--scale <factor>', 'multiplies the numbers of records', positive, 1)
  .option('--repeats <count>', 'how often each contestant runs', positive, 3)
  .option('--all-sizes', 'also 5 million wide records, and 5 million into SQL', false)
  .option('--from <file>', "keeps an earlier run's results, and runs only the sections that are named")
  .option('--chart', 'writes docs/performance.svg')
  .parse();
const { from, chart: wantsChart, ...settings } = command.opts<Settings & { from?: string; chart?: true }>();
const chosen = command.args.length > 0 || from ? command.args : Object.keys(USUAL);
if (from && !existsSync(from)) command.error(`error: there is no file ${from}`);
if (!existsSync(`/proc/self/task/${process.pid}/children`))
  command.error("error: the benchmark needs Linux, since it finds a program's children and their usage in /proc");

const results = new Results(join(CACHE, 'bench', `${new Date().toISOString().slice(0, 19).replaceAll(':', '')}.json`));
if (from) results.adopt(from, chosen);
say(`${results.machine}. The raw results go to ${relative(ROOT, results.file)}`);

const rig = new Rig(await Stack.temporary(), results, settings);
rig.stack.destroyOnInterrupt();
try {
  for (const name of chosen) {
    say(`Section ${name}`);
    await SECTIONS[name](rig).catch((error: Error) => results.note(name, `FAILED: ${name}: ${error.message}`, true));
  }
} finally {
  await rig.kafka.close();
  await rig.stack.destroy();
}
say(`Done. The raw results are in ${relative(ROOT, results.file)}`);

const { table, areAllMet } = targetTable(results);
const notes = results.notes.map(({ text }) => text);
console.log([`\nMeasured with ${results.machine}.`, ...figureTables(results), ...notes, table].join('\n\n'));
if (wantsChart) writeFileSync(join(ROOT, 'docs/performance.svg'), chart(results));
if (!areAllMet) process.exitCode = 1;
