// What members tell each other, in version 0 of the `consumer` protocol, which Kafka's tools can read.
import { ReplyReader } from '../replies.js';
import { type Assignment, assign, type Candidate } from './assignor.js';
import { type Digests, difference, encodeNote, parseNote } from './terms.js';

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
  return message(names.map(string), note);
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
  const topics = [...assigned].map(([topic, indexes]) =>
    Buffer.concat([string(topic), array(indexes.toSorted((a, b) => a - b).map(int32))]),
  );
  return message(topics, { refusedFor });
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

/** Both messages are a version, a list, and user data. */
function message(list: readonly Buffer[], note: object): Buffer {
  const userData = Buffer.from(encodeNote(note));
  return Buffer.concat([Buffer.alloc(2), array(list), int32(userData.length), userData]);
}

function array(elements: readonly Buffer[]): Buffer {
  return Buffer.concat([int32(elements.length), ...elements]);
}

function string(text: string): Buffer {
  const bytes = Buffer.from(text);
  return Buffer.concat([int32(bytes.length).subarray(2), bytes]);
}

function int32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value);
  return bytes;
}
