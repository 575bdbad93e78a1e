import { join } from 'node:path';
import { expect, test } from 'vitest';
import { type RecordSet, SPAN } from '../../src/contracts/source.js';
import { DamagedBatch } from '../../src/sources/kafka/record-batches.js';
import { scanFetched } from '../../src/sources/kafka/records.js';
import { outputOf } from '../support/programs.js';
import { cursor } from '../support/record-batches.js';
import { kafkaClassPath } from '../support/stack/tools.js';
import { Fuzzer } from './fuzzer.js';

const CASES = 2000;
/** A damaged header can claim two billion offsets. A real range ends where the log does. */
const SPAN_READ = 40;

/** As Batches.java shows a record. */
function shown(set: RecordSet, index: number): string {
  const hex = (start: number, end: number) => (start < 0 ? 'null' : set.bytes.toString('hex', start, end));
  const spans = set.spans.subarray(index * SPAN.size);
  const parts = [
    set.offsets[index],
    set.timestamps[index],
    hex(spans[SPAN.keyStart], spans[SPAN.keyEnd]),
    hex(spans[SPAN.valueStart], spans[SPAN.valueEnd]),
  ];
  set.forEachHeader(index, (keyStart, keyEnd, valueStart, valueEnd) => {
    const key = set.bytes.toString('latin1', keyStart, keyEnd).replace(/[^ -~]/g, '');
    parts.push(`${Buffer.from(key).toString('hex')}=${hex(valueStart, valueEnd)}`);
  });
  return parts.join();
}

/** A time of more than 53 bits lies after the year 285,000, and counts only as the nearest double. */
const rounded = (record: string) => record.replace(/(?<=^-?\d+,)-?\d+/, (time) => String(Number(time)));
const offsetOf = (record: string) => Number.parseInt(record, 10);

async function scan(batches: Buffer, bounds: number[]) {
  const outcome = { records: [] as string[], unreadable: [] as number[], position: 0, isDamaged: false };
  for (let part = 1; part < bounds.length; part++) {
    const reading = cursor(bounds[part - 1], bounds[part]);
    try {
      for await (const set of scanFetched({ batches, aborted: [] }, reading)) {
        if (set.unreadable) outcome.unreadable.push(...set.offsets);
        else for (let index = 0; index < set.count; index++) outcome.records.push(shown(set, index));
      }
    } catch (error) {
      if (!(error instanceof DamagedBatch)) throw error;
      outcome.isDamaged = true;
    }
    if (reading.position > bounds[part - 1]) outcome.position = reading.position;
  }
  return outcome;
}

test("damaged batches of every codec give the records that Kafka's own reader gives, or none", async () => {
  const java = [
    '-Xmx96m',
    '-XX:TieredStopAtLevel=1',
    '-XX:+UseSerialGC',
    '-cp',
    await kafkaClassPath(),
    join(import.meta.dirname, 'Batches.java'),
  ];
  for (const fuzzer of Fuzzer.rounds()) {
    const output = await outputOf({ path: 'java', env: process.env }, [...java, `${fuzzer.seed}`, `${CASES}`]);
    const seen = { read: 0, changed: 0, unreadable: 0, damaged: 0 };
    for (const line of output.trim().split('\n')) {
      const [kind, hex, verdict, ...theirs] = line.split(' ');
      const [batch, label] = [Buffer.from(hex, 'hex'), fuzzer.label(line)];
      const base = Math.min(Math.max(Number(batch.readBigInt64BE()), 0), 2 ** 53 - 100);
      const until = base + SPAN_READ;
      const ours = await scan(batch, [base, until]);
      const expected = theirs.map(rounded).filter((record) => offsetOf(record) < until);

      const common = Math.min(ours.records.length, expected.length);
      expect(ours.records.slice(0, common), label).toEqual(expected.slice(0, common));
      if (verdict === 'ended') expect(ours.records.length, label).toBeLessThanOrEqual(expected.length);
      if (kind === 'sound') expect(ours, label).toMatchObject({ records: expected, unreadable: [], isDamaged: false });
      if (kind === 'unchecked') expect(ours.unreadable, label).toEqual([]);
      if (kind === 'unchecked' && verdict === 'refused') expect(ours.records, label).toEqual([]);
      // Nothing is dropped in silence, and a batch with a right checksum is passed.
      if (ours.records.length < expected.length) expect(ours.isDamaged || ours.unreadable.length > 0, label).toBe(true);
      if (kind === 'records' || kind === 'compressed') {
        const end = base + batch.readInt32BE(23) + 1;
        expect(ours, label).toMatchObject({ isDamaged: false, position: end });
        if (ours.unreadable.length > 0) expect(ours.unreadable.at(-1), label).toBe(end - 1);
      }
      const offsets = [...ours.records.map(offsetOf), ...ours.unreadable];
      expect(offsets, label).toEqual([...new Set(offsets)].sort((a, b) => a - b));
      expect(await scan(batch, [base, base + 1 + fuzzer.below(6), until]), label).toEqual(ours);

      seen[
        ours.isDamaged ? 'damaged' : ours.unreadable.length ? 'unreadable' : kind === 'sound' ? 'read' : 'changed'
      ]++;
    }
    for (const count of Object.values(seen)) expect(count).toBeGreaterThan(CASES / 10);
  }
});
