// What members tell each other, in version 0 of the `consumer` protocol, which Kafka's tools can read.
import kafkajs from 'kafkajs';
import { ReplyReader } from '../replies.js';
import { type Assignment, assign, type Candidate } from './assignor.js';
import { type Digests, difference, encodeNote, parseNote } from './terms.js';

const { MemberAssignment, MemberMetadata } = kafkajs.AssignerProtocol;

export interface Subscription extends Omit<Candidate, 'id'> {
  readonly terms: Digests;
  /** The last generation that admitted this member, or -1. */
  readonly generation: number;
}

interface SubscriptionNote extends Pick<Subscription, 'terms' | 'generation'> {
  /** For each of the subscription's topics, in their order. */
  readonly counts: readonly number[];
  readonly owned: readonly (readonly number[])[];
}

interface AssignmentMessage {
  readonly assigned: Assignment;
  /** The key of the term for which the member is refused. */
  readonly refusedFor?: string;
}

export function encodeSubscription({ topics, owned, terms, generation }: Subscription): Buffer {
  const names = [...topics.keys()];
  const note: SubscriptionNote = {
    terms,
    generation,
    counts: [...topics.values()],
    owned: names.map((name) => owned.get(name) ?? []),
  };
  return MemberMetadata.encode({ version: 0, topics: names, userData: Buffer.from(encodeNote(note)) });
}

function parseSubscription(bytes: Buffer): Subscription | undefined {
  const reader = new ReplyReader(bytes);
  reader.int16(); // version
  const names = reader.array(() => reader.string());
  const note = parseNote(reader.blob().toString()) as SubscriptionNote | undefined;
  return (
    note && {
      ...note,
      topics: new Map(names.map((name, at) => [name, note.counts[at]])),
      owned: new Map(names.map((name, at) => [name, note.owned[at]])),
    }
  );
}

function encodeAssignment({ assigned, refusedFor }: AssignmentMessage): Buffer {
  const sorted = [...assigned].map(([topic, indexes]) => [topic, indexes.toSorted((a, b) => a - b)] as const);
  const userData = Buffer.from(encodeNote({ refusedFor }));
  return MemberAssignment.encode({ version: 0, assignment: Object.fromEntries(sorted), userData });
}

/** Undefined if it was not made by Weir. */
export function parseAssignment(bytes: Buffer): AssignmentMessage | undefined {
  const reader = new ReplyReader(bytes);
  reader.int16(); // version
  const assigned = new Map(reader.array(() => [reader.string(), reader.array(() => reader.int32())] as const));
  const note = parseNote(reader.blob().toString());
  return note && { ...note, assigned };
}

/** The leader's work. The members that were admitted last set the terms, and a member that differs gets nothing. */
export function lead(members: readonly { readonly id: string; readonly subscription: Buffer }[]): Map<string, Buffer> {
  const bySeniority = members
    .flatMap(({ id, subscription }) => {
      const parsed = parseSubscription(subscription);
      return parsed ? [{ ...parsed, id }] : [];
    })
    .sort((a, b) => b.generation - a.generation || (a.id < b.id ? -1 : 1));
  const agreed: Record<string, string> = {};
  const refusals = new Map<string, string>();
  for (const { id, terms } of bySeniority) {
    const key = difference(terms, agreed);
    if (key === undefined) Object.assign(agreed, terms);
    else refusals.set(id, key);
  }
  const assignments = assign(bySeniority.filter(({ id }) => !refusals.has(id)));
  return new Map(
    members.map(({ id }) => [
      id,
      encodeAssignment({ assigned: assignments.get(id) ?? new Map(), refusedFor: refusals.get(id) }),
    ]),
  );
}
