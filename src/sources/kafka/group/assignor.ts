/** Partition numbers by topic. */
export type Share = ReadonlyMap<string, readonly number[]>;

export interface Candidate {
  readonly id: string;
  /** The topics that it reads, each with the number of partitions that it has seen. */
  readonly topics: ReadonlyMap<string, number>;
  readonly owned: Share;
}

interface Slot {
  readonly topic: string;
  readonly index: number;
}

/** What one member holds of one pool. */
interface Hand {
  readonly member: { readonly candidate: Candidate; load: number };
  readonly slots: Slot[];
}

/** The partitions of all topics that have the same readers. Any of them can go to any of its hands. */
interface Pool {
  readonly hands: readonly Hand[];
  readonly free: Slot[];
}

/**
 * Gives every partition that any member has seen to one reader of its topic. Members keep what they own, and the
 * earlier one where two claim the same, until one has two more than another that could take a partition from it.
 */
export function assign(candidates: readonly Candidate[]): Map<string, Share> {
  const pools = poolsOf(candidates);
  // The pools with the least choice go first.
  for (const { hands, free } of pools.sort((a, b) => a.hands.length - b.hands.length)) {
    for (const slot of free) give(lightest(hands), slot);
  }
  const hands = pools.flatMap((pool) => pool.hands);
  // Slots are given away from the end, so this order takes some of each topic and not all of one.
  for (const { slots } of hands) slots.sort((a, b) => a.index - b.index);
  while (moveOne(pools));

  const shares = new Map(candidates.map(({ id }) => [id, new Map<string, number[]>()]));
  for (const { member, slots } of hands) {
    const share = shares.get(member.candidate.id) as Map<string, number[]>;
    for (const { topic, index } of slots) {
      if (!share.get(topic)?.push(index)) share.set(topic, [index]);
    }
  }
  return shares;
}

function poolsOf(candidates: readonly Candidate[]): Pool[] {
  const members = candidates.map((candidate) => ({ candidate, load: 0 }));
  const pools = new Map<string, Pool>();
  for (const topic of new Set(candidates.flatMap(({ topics }) => [...topics.keys()]))) {
    const readers = members.filter(({ candidate }) => candidate.topics.has(topic));
    const key = readers.map(({ candidate }) => candidate.id).join('\n');
    const pool = pools.get(key) ?? { hands: readers.map((member) => ({ member, slots: [] })), free: [] };
    pools.set(key, pool);
    const count = Math.max(...readers.map(({ candidate }) => candidate.topics.get(topic) ?? 0));
    const unclaimed = new Set(Array(count).keys());
    for (const hand of pool.hands) {
      for (const index of hand.member.candidate.owned.get(topic) ?? []) {
        if (unclaimed.delete(index)) give(hand, { topic, index });
      }
    }
    for (const index of unclaimed) pool.free.push({ topic, index });
  }
  return [...pools.values()];
}

/** Takes from the heaviest member that can give, so that nobody gives what it would have to be given back. */
function moveOne(pools: readonly Pool[]): boolean {
  let move: { from: Hand; to: Hand } | undefined;
  for (const { hands } of pools) {
    const to = lightest(hands);
    for (const from of hands) {
      const canGive = from.slots.length > 0 && from.member.load > to.member.load + 1;
      if (canGive && from.member.load > (move?.from.member.load ?? 0)) move = { from, to };
    }
  }
  if (!move) return false;
  move.from.member.load--;
  give(move.to, move.from.slots.pop() as Slot);
  return true;
}

function lightest(hands: readonly Hand[]): Hand {
  return hands.reduce((best, hand) => (hand.member.load < best.member.load ? hand : best));
}

function give(hand: Hand, slot: Slot): void {
  hand.slots.push(slot);
  hand.member.load++;
}
