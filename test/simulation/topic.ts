import type { Group } from '../../src/contracts/group.js';
import { OFFSET } from '../../src/contracts/offset-unit.js';
import { type Range, type RecordSet, type Source, SPAN } from '../../src/contracts/source.js';
import type { Dice, Network } from './network.js';

export interface Produced {
  readonly partition: string;
  readonly offset: number;
  readonly id: number;
  readonly isBroken: boolean;
}

/** A topic with gaps in its offsets, as transactions and compaction leave them. */
export class Topic {
  readonly records: Produced[] = [];
  readonly ends = new Map<string, number>();

  constructor(private readonly dice: Dice) {}

  addPartition(): void {
    this.ends.set(`topic/${this.ends.size}@sim`, 0);
  }

  produce(partition = this.dice.oneOf([...this.ends.keys()])): void {
    const offset = this.ends.get(partition)!;
    this.records.push({ partition, offset, id: this.records.length, isBroken: this.dice.chance(0.15) });
    this.ends.set(partition, offset + (this.dice.chance(0.2) ? 2 : 1));
  }

  source(network: Network, group: Group | undefined, onClose: () => void): Source {
    const fetch = (range: Range) => network.call('fetch', () => this.fetch(range));
    return {
      unit: OFFSET,
      failOnDataLoss: true,
      bounded: false,
      group,
      list: () => network.call('list', () => [...this.ends].map(([id, end]) => ({ id, end }))),
      resolve: async (which, partitions) => new Map(partitions.map(({ id, end }) => [id, which === 'end' ? end : 0])),
      async *read(ranges) {
        for (const range of ranges) yield await fetch(range);
      },
      confirm: () => network.call('confirm', () => {}),
      close: async () => onClose(),
    };
  }

  /** Now and then it stops short, as a limit on bytes makes it. */
  private fetch({ partition, from, until: planned }: Range): RecordSet {
    const until = this.dice.chance(0.2) ? this.dice.between(from + 1, planned) : planned;
    const records = this.records.filter(
      (record) => record.partition === partition && record.offset >= from && record.offset < until,
    );
    const values = records.map(({ id, isBroken }) => `{"id":${id}${isBroken ? '' : '}'}`);
    const spans = new Int32Array(values.length * SPAN.size).fill(-1);
    for (let index = 0, at = 0; index < values.length; at += values[index++].length + 1)
      spans.set([at, at + values[index].length], index * SPAN.size);
    return {
      partition,
      topic: partition,
      partitionNumber: 0,
      bytes: Buffer.from(`${values.join('\n')}\n`),
      count: values.length,
      offsets: Float64Array.from(records, ({ offset }) => offset),
      timestamps: new Float64Array(values.length),
      spans,
      position: until,
      forEachHeader() {},
    };
  }
}
