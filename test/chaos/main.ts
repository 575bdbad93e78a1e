// npm run chaos: attacks a group of real workers with seeded faults, and then checks every record in every sink.
import { randomInt } from 'node:crypto';
import { join } from 'node:path';
import { Command } from 'commander';
import { runScript } from './ending.js';
import { wholeNumber } from './flags.js';
import { Rig } from './rig.js';
import { attack, plan } from './schedule.js';
import { startServers } from './servers.js';

const RECORDS_PER_SECOND = 100;

const { faults, seed } = new Command('npm run chaos --')
  .option('--faults <count>', 'how many must fire; every kind fires at least once', wholeNumber, 500)
  .option(
    '--seed <number>',
    'fixes the order and the aim of the faults, but not their timing',
    wholeNumber,
    randomInt(1e6),
  )
  .parse()
  .opts<{ faults: number; seed: number }>();

await runScript('chaos', async (folder) => {
  const planned = plan(faults, seed);
  console.log(`${planned.length} faults, seed ${seed}.`);
  const servers = await startServers(folder, 3);
  console.log(`The disk is ${servers.disk.description}.\n`);
  const rig = new Rig(servers, { folder, every: '500ms', isImpatient: true }, seed);
  await rig.start(RECORDS_PER_SECOND);
  await attack(rig, planned, join(folder, 'faults.log'));
  await rig.finish();
  return rig.problems;
});
