// `npm run test:stack [-- SINK...]` runs the conformance suite against the servers that docker-compose.yml publishes.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const SINKS = ['singlestore', 'kusto', 'yt'];
const SERVERS = {
  WEIR_TEST_KAFKA: '127.0.0.1:9092',
  WEIR_TEST_SQL: 'mysql://root:weir@127.0.0.1:3306/weir',
  WEIR_TEST_KUSTO: JSON.stringify({ cluster: 'http://127.0.0.1:8080', database: 'weir' }),
  WEIR_TEST_YT: JSON.stringify({ proxy: 'http://127.0.0.1:8000' }),
};
// The emulator has no data management service, which leaves "transactional, inline" of Kusto's modes.
const SCENARIOS = '^(?!(transactional|queued|streaming) )';

const chosen = process.argv.length > 2 ? process.argv.slice(2) : SINKS;
if (chosen.every((sink) => SINKS.includes(sink))) {
  const files = chosen.map((sink) => `test/sinks/${sink}/conformance.test.ts`);
  const { status } = spawnSync(process.execPath, ['node_modules/vitest/vitest.mjs', 'run', '-t', SCENARIOS, ...files], {
    cwd: fileURLToPath(new URL('..', import.meta.url)),
    env: { ...SERVERS, ...process.env },
    stdio: 'inherit',
  });
  process.exitCode = status ?? 1;
} else {
  console.error(`Usage: npm run test:stack [-- ${SINKS.join('|')}...]`);
  process.exitCode = 2;
}
