import type { TopicIndex } from '../cluster.js';

/** Partition numbers by topic. */
export type Assignment = ReadonlyMap<string, readonly number[]>;

export interface Candidate {
  readonly id: string;
  /** The topics that it reads, each with the number of partitions that it has seen. */
  readonly topics: ReadonlyMap<string, number>;
  readonly owned: Assignment;
}

/** What one member holds of one pool. */
interface Holding {
  readonly member: { readonly candidate: Candidate; load: number };
  readonly partitions: TopicIndex[];
}

/** The partitions of all topics that have the same readers. Any of them can go to any of its hands. */
interface Pool {
  readonly holdings: readonly Holding[];
  readonly free: TopicIndex[];
}

/**
 * Gives every partition that any member has seen to one reader of its topic. Members keep what they own, and the
 * earlier one where two claim the same, until one has two more than another that could take a partition from it.
 */
export function assign(candidates: readonly Candidate[]): Map<string, Assignment> {
  const pools = poolsOf(candidates);
  // The pools with the least choice go first.
  for (const { holdings, free } of pools.sort((a, b) => a.holdings.length - b.holdings.length)) {
    for (const partition of free) give(lightest(holdings), partition);
  }
  const holdings = pools.flatMap((pool) => pool.holdings);
  // Slots are given away from the end, so this order takes some of each topic and not all of one.
  for (const { partitions } of holdings) partitions.sort((a, b) => a.index - b.index);
  while (moveOne(pools));

  const assignments = new Map(candidates.map(({ id }) => [id, new Map<string, number[]>()]));
  for (const { member, partitions } of holdings) {
    const assigned = assignments.get(member.candidate.id) as Map<string, number[]>;
    for (const { topic, index } of partitions) {
      if (!assigned.get(topic)?.push(index)) assigned.set(topic, [index]);
    }
  }
  return assignments;
}

function poolsOf(candidates: readonly Candidate[]): Pool[] {
  const members = candidates.map((candidate) => ({ candidate, load: 0 }));
  const pools = new Map<string, Pool>();
  for (const topic of new Set(candidates.flatMap(({ topics }) => [...topics.keys()]))) {
    const readers = members.filter(({ candidate }) => candidate.topics.has(topic));
    const key = readers.map(({ candidate }) => candidate.id).join('\n');
    const pool = pools.get(key) ?? { holdings: readers.map((member) => ({ member, partitions: [] })), free: [] };
    pools.set(key, pool);
    const count = Math.max(...readers.map(({ candidate }) => candidate.topics.get(topic) ?? 0));
    const unclaimed = new Set(Array(count).keys());
    for (const holding of pool.holdings) {
      for (const index of holding.member.candidate.owned.get(topic) ?? []) {
        if (unclaimed.delete(index)) give(holding, { topic, index });
      }
    }
    for (const index of unclaimed) pool.free.push({ topic, index });
  }
  return [...pools.values()];
}

/** Takes from the heaviest member that can give, so that nobody gives what it would have to be given back. */
function moveOne(pools: readonly Pool[]): boolean {
  let move: { from: Holding; to: Holding } | undefined;
  for (const { holdings } of pools) {
    const to = lightest(holdings);
    for (const from of holdings) {
      const canGive = from.partitions.length > 0 && from.member.load > to.member.load + 1;
      if (canGive && from.member.load > (move?.from.member.load ?? 0)) move = { from, to };
    }
  }
  if (!move) return false;
  move.from.member.load--;
  give(move.to, move.from.partitions.pop() as TopicIndex);
  return true;
}

function lightest(holdings: readonly Holding[]): Holding {
  return holdings.reduce((best, holding) => (holding.member.load < best.member.load ? holding : best));
}

function give(holding: Holding, partition: TopicIndex): void {
  holding.partitions.push(partition);
  holding.member.load++;
}
