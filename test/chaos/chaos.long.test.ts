import { expect, test } from 'vitest';
import { SINKS } from './records.js';
import { node } from './script.js';

test('every kind of fault fires, and each sink ends with exactly what was committed', {
  timeout: 600_000,
}, async () => {
  const script = node(['test/chaos/main.ts', '--faults', '1', '--seed', '1']);
  const [code] = await script.ended;
  expect(code, script.output).toBe(0);
  expect(script.output).toMatch(/^all +30 /m);
  for (const sink of SINKS) expect(script.output).toMatch(new RegExp(`^${sink} +[1-9]\\d+ +[1-9]\\d*( +0){4}$`, 'm'));
});
