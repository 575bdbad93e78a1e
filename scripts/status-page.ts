// `npm run build && npx tsx scripts/status-page.ts` retakes docs/status-page.png, from a real run of three minutes
// in which one sink goes down and comes back. Given a folder, it also saves the page there in both themes and narrow.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import type { BrowserContextOptions } from 'playwright-core';
import { stringify } from 'yaml';
import { launchBrowser } from '../test/monitor/browser.js';
import { Gate } from '../test/monitor/gate.js';
import { KafkaFixture, uniqueName, until } from '../test/support/kafka.js';
import { KustoStandIn } from '../test/support/kusto/stand-in.js';
import { outputOf, sqlClient } from '../test/support/programs.js';
import { Stack } from '../test/support/stack/stack.js';
import { interFont, pngquant, ROOT } from '../test/support/stack/tools.js';
import { YtStandIn } from '../test/support/yt/stand-in.js';

const SECONDS = { down: 70, up: 100, end: 160 };
const BAD_RECORDS: Record<number, string | undefined> = {
  20: '{"id":null,"amount":12.5}',
  118: '{"id":70412,"amount":19.99,"placed":"yesterday"}',
  144: '{"id":81007,"amount":"free"}',
};
const WIDE = { viewport: { width: 1160, height: 800 } };

const [previews] = process.argv.slice(2);
const cleanups: (() => unknown)[] = [];
try {
  await main();
} finally {
  for (const cleanup of cleanups.toReversed()) await cleanup();
}

async function main(): Promise<void> {
  const stack = await Stack.temporary();
  cleanups.push(() => stack.destroy());
  stack.destroyOnInterrupt();
  const { WEIR_TEST_KAFKA: broker, WEIR_TEST_SQL: server } = process.env;
  await Promise.all([broker ?? stack.kafka.start(), server ?? stack.sql.start()]);
  const kafka = new KafkaFixture(broker ?? stack.kafka.address);
  const kusto = await KustoStandIn.start({ folder: join(stack.folder, 'kusto'), discardRows: true });
  const yt = await YtStandIn.start({});
  const gate = await new Gate(server ?? stack.sql.url).open();
  cleanups.push(() => gate.shut());
  cleanups.push(() => Promise.all([kafka.close(), kusto.close(), yt.close()]));

  // On servers that others use too, the names must be new.
  const name = (broker ?? server) ? uniqueName('orders').slice(0, 11) : 'orders';
  await kafka.createTopic(3, { topic: name });
  cleanups.push(() => Promise.all([kafka.deleteTopic(name), sqlClient(gate.url, `DROP TABLE IF EXISTS ${name}`)]));
  const config = {
    name: 'orders',
    source: { type: 'kafka', brokers: [kafka.address], topics: [name] },
    schema: 'id BIGINT NOT NULL, amount DECIMAL(12,2), placed TIMESTAMP',
    trigger: { type: 'interval', every: '4s' },
    retry: { maxDelay: '2s' },
    deadLetters: { type: 'files', path: 'dead-letters' },
    sinks: [
      { type: 'kusto', cluster: kusto.url, database: kusto.database, table: 'orders', create: 'ifMissing' },
      { type: 'yt', proxy: yt.url, path: '//tmp/orders', create: 'ifMissing' },
      { type: 'singlestore', url: gate.url, table: name, create: 'ifMissing' },
    ],
  };
  const file = join(stack.folder, 'orders.yaml');
  writeFileSync(file, stringify(config));
  const [shoot, shrink] = await Promise.all([camera(stack.folder), pngquant()]);
  const url = await startWorker(file);

  const began = Date.now();
  for (let second = 0, id = 0; second < SECONDS.end; second++) {
    const count = Math.round(900 + 200 * Math.sin(second / 11) + 60 * Math.sin(second / 3));
    const orders = Array.from({ length: count }, () =>
      JSON.stringify({ id: ++id, amount: id % 500, placed: new Date() }),
    );
    const values = [...orders, BAD_RECORDS[second]].filter((value) => value !== undefined);
    await kafka.produce(
      name,
      values.map((value, index) => ({ partition: index % 3, value })),
    );
    if (second === SECONDS.down) gate.shut();
    if (second === SECONDS.up) await gate.open();
    if (previews && second === SECONDS.up - 15) void shoot(url, join(previews, 'failing.png'), WIDE);
    await delay(Math.max(0, began + 1000 * (second + 1) - Date.now()));
  }
  const shot = join(stack.folder, 'shot.png');
  await shoot(url, shot, WIDE);
  await outputOf(shrink, ['--force', '--nofs', '--strip', '--output', join(ROOT, 'docs/status-page.png'), shot]);
  if (!previews) return;
  await shoot(url, join(previews, 'dark.png'), { ...WIDE, colorScheme: 'dark' });
  await shoot(url, join(previews, 'narrow.png'), { viewport: { width: 375, height: 800 } });
}

/** Resolves to the address of its page, once it is ready. */
async function startWorker(file: string): Promise<string> {
  const worker = spawn(process.execPath, [join(ROOT, 'dist/src/cli/main.js'), 'run', file, '--monitor', '0']);
  const closed = once(worker, 'close');
  cleanups.push(() => worker.kill() && closed);
  const [line] = await once(createInterface(worker.stderr), 'line');
  const url: string = JSON.parse(line).monitor;
  await until('the worker is ready', async () => (await fetch(`${url}readyz`)).ok);
  return url;
}

async function camera(folder: string) {
  const fonts = join(folder, 'fonts.conf');
  const settings = `<include>/etc/fonts/fonts.conf</include><dir>${await interFont()}/usr/share/fonts</dir>`;
  writeFileSync(fonts, `<fontconfig><cachedir>${folder}/fonts</cachedir>${settings}</fontconfig>`);
  const browser = await launchBrowser({ FONTCONFIG_FILE: fonts });
  cleanups.push(() => browser.close());
  return async (url: string, path: string, options: BrowserContextOptions): Promise<void> => {
    const page = await browser.newPage(options);
    await page.goto(url);
    await page.screenshot({ path, fullPage: true });
    await page.close();
  };
}
