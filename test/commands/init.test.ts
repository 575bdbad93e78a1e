import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { STARTER_SINKS, starterName } from '../../src/commands/init/starter.js';
import { startKusto } from '../support/azure.js';
import { schemaFaults } from '../support/config-schema.js';
import { kafka, newFolder, pyarrowIds, SQL_URL, sqlIds } from '../support/fixtures.js';
import { uniqueName } from '../support/kafka.js';
import { quickWeir } from '../support/quick-weir.js';
import { ROOT } from '../support/stack/tools.js';
import { YtStandIn } from '../support/yt/stand-in.js';

const [kusto, yt] = await Promise.all([startKusto(), YtStandIn.start({})]);
afterAll(() => Promise.all([kusto.close(), yt.close()]));

const init = (cwd: string, ...args: string[]) =>
  spawnSync(process.execPath, [join(ROOT, 'dist/src/cli/main.js'), 'init', ...args], { cwd, encoding: 'utf8' });

test.each(['files', 'kafka'])('a config from %s into every sink runs', async (source) => {
  const env = { KAFKA: kafka.address, SQL_URL, KUSTO: kusto.url, YT: yt.url };
  const [folder, name] = [newFolder(), uniqueName('init')];
  const file = join(folder, `${name}.yaml`);

  const { stdout } = init(folder, `${name}.yaml`, '--source', source, '--sink', ...Object.keys(STARTER_SINKS));
  expect(stdout).toContain(`weir run ${name}.yaml --once`);
  const text = readFileSync(file, 'utf8');
  expect(schemaFaults(parse(text))).toEqual([]);
  expect(text.split('\n')[0]).toMatch(/^# yaml-language-server: \$schema=\S+$/);
  expect(new URL(/=(\S+)/.exec(text)![1], pathToFileURL(file))).toEqual(
    pathToFileURL(join(ROOT, 'config.schema.json')),
  );

  if (source === 'kafka') {
    // The broker is shared, so the topic gets a name of its own. On a fresh stack it is not there yet.
    writeFileSync(file, text.replace('topicPattern: orders', `topicPattern: ${name}`));
    expect(await quickWeir(['run', file, '--once'], env)).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('no topic matches'),
    });
    await kafka.createTopic(1, { topic: name });
    await kafka.produce(
      name,
      [1, 2, 3].map((id) => `{"id":${id},"amount":1.5,"placed":"2025-01-31T00:00:00Z","tags":[]}`),
    );
  }
  const run = await quickWeir(['run', file, '--once'], env);
  expect(run.code, run.stderr).toBe(0);
  expect([
    await pyarrowIds(join(folder, 'output', name)),
    await sqlIds(name),
    kusto.rows(name).map(({ id }) => Number(id)),
    yt.rows(`//tmp/${name}`).map(({ id }) => Number(id)),
    run.stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).id),
  ]).toEqual(Array(5).fill([1, 2, 3]));
});

test('it overwrites nothing, and puts no sample among real files', () => {
  const folder = newFolder();
  mkdirSync(join(folder, 'incoming/pipeline'), { recursive: true });
  writeFileSync(join(folder, 'incoming/pipeline/real.csv'), 'id\n9\n');
  expect(init(folder).stdout).toContain('Wrote pipeline.yaml.');
  expect(readdirSync(join(folder, 'incoming/pipeline'))).toEqual(['real.csv']);

  writeFileSync(join(folder, 'pipeline.yaml'), 'mine');
  const { status, stderr } = init(folder);
  expect([status, stderr]).toEqual([2, 'weir: pipeline.yaml exists, and is left as it is. Name another file.\n']);
  expect(readFileSync(join(folder, 'pipeline.yaml'), 'utf8')).toBe('mine');
});

test.each([
  [['--sink', 'files,kutso'], 'did you mean "kusto"?'],
  [['--source', 'constructor'], '--source must be one of files, kafka'],
  [['--sink', 'files', 'pipeline.yaml'], 'put the name of the file before --sink'],
  [[], 'cannot make the folder incoming/pipeline'],
])('weir init %j is refused, and leaves no config', (args, message) => {
  const folder = newFolder();
  writeFileSync(join(folder, 'incoming'), '');
  const { status, stderr } = init(folder, ...args);
  expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
  expect(existsSync(join(folder, 'pipeline.yaml'))).toBe(false);
});

test('any name of a file gives a plain name', () => {
  const names = ['My Orders (v2)', '2025', 'null', 'заказы', '${HOME}: #x'].map(starterName);
  expect(names).toEqual(['my_orders_v2', 'pipeline_2025', 'pipeline_null', 'pipeline', 'home_x']);
});
