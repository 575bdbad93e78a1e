import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type Assignment, assign, type Candidate } from '../../../../src/sources/kafka/group/assignor.js';

const namesIn = (assigned: Assignment | undefined) =>
  [...(assigned ?? [])].flatMap(([topic, indexes]) => indexes.map((index) => `${topic}/${index}`)).sort();

const byTopic = <T>(value: fc.Arbitrary<T>) =>
  fc.dictionary(fc.constantFrom('a', 'b', 'c', 'd'), value).map((entries) => new Map(Object.entries(entries)));

const anyMembers = fc
  .array(fc.record({ topics: byTopic(fc.integer({ min: 1, max: 12 })), owned: byTopic(fc.array(fc.nat(14))) }), {
    maxLength: 6,
  })
  .map((members) => members.map((member, at): Candidate => ({ ...member, id: `m${at}` })));

function sameReaders(
  count: number,
  topics: Record<string, number>,
  former = new Map<string, Assignment>(),
): Candidate[] {
  return Array.from({ length: count }, (_, at) => ({
    id: `m${at}`,
    topics: new Map(Object.entries(topics)),
    owned: former.get(`m${at}`) ?? new Map(),
  }));
}

test('whatever members read, see and claim, each partition gets one reader, and no move would even things out', () => {
  const check = (members: Candidate[]) => {
    const assignments = assign(members);
    const seen = members.flatMap(({ topics }) =>
      [...topics].flatMap(([topic, count]) => Array.from({ length: count }, (_, index) => `${topic}/${index}`)),
    );
    expect([...assignments.values()].flatMap(namesIn).sort()).toEqual([...new Set(seen)].sort());
    const load = ({ id }: Candidate) => namesIn(assignments.get(id)).length;
    for (const owner of members) {
      for (const topic of assignments.get(owner.id)?.keys() ?? []) {
        const readers = members.filter(({ topics }) => topics.has(topic));
        expect(readers).toContain(owner);
        expect(load(owner) - Math.min(...readers.map(load))).toBeLessThan(2);
      }
    }
    const again = assign(members.map((member) => ({ ...member, owned: assignments.get(member.id) as Assignment })));
    expect([...again.values()].map(namesIn)).toEqual([...assignments.values()].map(namesIn));
  };
  fc.assert(fc.property(anyMembers, check), { seed: 6, numRuns: 300 });
});

test('a member that comes takes only its share of 1,000 partitions, and one that goes leaves only its own', () => {
  const topics = { a: 600, b: 399, c: 1 };
  let former = assign(sameReaders(1, topics));
  for (const count of [2, 3, 4, 5, 6, 7, 6, 5, 4, 3, 2, 1]) {
    const assignments = assign(sameReaders(count, topics, former));
    const moved = [...assignments].flatMap(([id, assigned]) => {
      const had = new Set(namesIn(former.get(id)));
      return namesIn(assigned).filter((name) => !had.has(name));
    });
    expect(moved.length).toBe(count > former.size ? Math.floor(1000 / count) : namesIn(former.get(`m${count}`)).length);
    former = assignments;
  }
});

test('a newcomer takes some of each topic', () => {
  const topics = { busy: 4, quiet: 4 };
  const assignments = assign(sameReaders(2, topics, assign(sameReaders(1, topics))));
  expect(namesIn(assignments.get('m1'))).toEqual(['busy/2', 'busy/3', 'quiet/2', 'quiet/3']);
});
