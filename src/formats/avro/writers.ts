// Which schema each record was written with: the one that it names in a registry, or the one that was given.
import { setTimeout as delay } from 'node:timers/promises';
import { WeirError } from '../../base/errors.js';
import { type RecordSet, SPAN } from '../../contracts/source.js';
import { type Fault, MalformedRecord, wrongSetting } from '../writer-schemas/guard.js';
import { InvalidSchema } from '../writer-schemas/schemas.js';
import { Framing, type SchemaId } from './framing.js';
import { Input } from './input.js';
import type { Registry } from './registry.js';
import { Forbidden } from './registry-client.js';
import type { AvroType } from './schema.js';

/** A node of the registry may learn of a new schema a moment after the producer did. */
const SECOND_LOOK_DELAY = 500;
/** So many unknown ids before the first known one are bytes that only look like framing. */
const MAX_BLIND_LOOK_UPS = 1000;

export interface Writer {
  readonly type: AvroType;
  /** For messages. */
  readonly name: string;
  /** Grows with each newer schema. */
  readonly rank: number;
  /** What to suspect if records do not follow it. */
  readonly fault: Fault;
}

export interface Writers {
  /** Where the Avro begins in the record that `of` was last asked about. */
  readonly body: number;
  /** Fetches what `of` needs for these records. */
  lookUp(records: RecordSet): Promise<void>;
  /** Throws a MalformedRecord if there is none. */
  of(records: RecordSet, index: number): Writer;
  /** The schemas that new records of these topics will have. */
  latest(topics: readonly string[]): Promise<AvroType[]>;
  close(): void;
}

function notFramed(remedy: string): MalformedRecord {
  return new MalformedRecord("the record does not have a schema registry's framing", { key: 'not framed', remedy });
}

export class RegistryWriters implements Writers {
  private readonly framing = new Framing();
  private readonly known = new Map<SchemaId, Writer>();
  /** From the last set of records that had any. Each set asks for them again, since one may yet be registered. */
  private lacking = new Map<SchemaId, MalformedRecord>();

  constructor(
    private readonly registry: Registry,
    private readonly isGuarded: boolean,
  ) {}

  get body(): number {
    return this.framing.body;
  }

  async lookUp(records: RecordSet): Promise<void> {
    const { registry, known } = this;
    const lacking = new Map<SchemaId, MalformedRecord>();
    const ids = [...this.newIds(records)];
    const firstLook = ids.length;
    for (const [index, id] of ids.entries()) {
      const malformed = await this.fetch(id).catch((error: unknown) => {
        // A forbidden id gets another turn, after those that may show the login to be good.
        if (!(error instanceof Forbidden) || this.isGuarded || index >= firstLook) throw error;
        ids.push(id);
      });
      if (!malformed) continue;
      lacking.set(id, malformed);
      if (this.isGuarded && known.size === 0 && lacking.size >= MAX_BLIND_LOOK_UPS)
        throw wrongSetting(records.topic, malformed);
    }
    const fresh = [...lacking.keys()].filter((id) => !this.lacking.has(id));
    if (fresh.length > 0) await delay(SECOND_LOOK_DELAY);
    for (const id of fresh) await this.fetch(id);
    if (this.isGuarded && known.size === 0 && lacking.size > 0 && (await registry.isEmpty())) {
      throw new WeirError(
        `${registry.name} holds no schemas, but records of topic ${records.topic} name the schema ${[...lacking.keys()][0]}. ` +
          'Check that it is the registry that the producers use.',
      );
    }
    if (lacking.size > 0) this.lacking = lacking;
  }

  of(records: RecordSet, index: number): Writer {
    const id = this.framing.idOf(records, index);
    if (id === undefined)
      throw notFramed("Check the source's format; Avro without framing needs schema in place of registry");
    const writer = this.known.get(id);
    if (writer) return writer;
    throw this.lacking.get(id);
  }

  async latest(topics: readonly string[]): Promise<AvroType[]> {
    const found: AvroType[] = [];
    for (const topic of topics) {
      const type = await this.registry.latest(`${topic}-value`).catch((error: unknown) => {
        if (!(error instanceof InvalidSchema)) throw error;
        throw new WeirError(
          `the latest schema of ${topic}-value in ${this.registry.name} cannot be used: ${error.message}`,
        );
      });
      if (type) found.push(type);
    }
    return found;
  }

  close(): void {
    this.registry.close();
  }

  private newIds(records: RecordSet): Set<SchemaId> {
    const ids = new Set<SchemaId>();
    let last: SchemaId | undefined;
    for (let index = 0; index < records.count; index++) {
      if (records.spans[index * SPAN.size + SPAN.valueStart] < 0) continue;
      const id = this.framing.idOf(records, index);
      if (id !== last && id !== undefined && !this.known.has(id)) ids.add(id);
      last = id;
    }
    return ids;
  }

  /** Makes the id known, or says why it cannot be. */
  private async fetch(id: SchemaId): Promise<MalformedRecord | undefined> {
    const { registry } = this;
    const name = `schema ${id}`;
    const remedy = "Check the source's format, and that its registry is the one that the producers use";
    const fault = { key: `no ${name}`, remedy, countsAmongReadable: true };
    try {
      const type = await registry.byId(id);
      if (!type) return new MalformedRecord(`${registry.name} has no ${name}`, fault);
      // GUIDs have no order, and came after ids.
      const rank = typeof id === 'number' ? id : 2 ** 31 + this.known.size;
      this.known.set(id, { type, name, rank, fault: { key: name, remedy } });
      return undefined;
    } catch (error) {
      // Some registries forbid the ids that they do not have. Another schema has shown that the login is good.
      if (error instanceof Forbidden && !this.isGuarded && this.known.size > 0) {
        return new MalformedRecord(`${registry.name} forbids reading ${name}`, fault);
      }
      if (!(error instanceof InvalidSchema)) throw error;
      return new MalformedRecord(`${name} in ${registry.name} cannot be used: ${error.message}`, fault);
    }
  }
}

export class GivenWriter implements Writers {
  body = 0;
  private readonly framing = new Framing();
  private readonly input = new Input();
  private readonly writer: Writer;

  constructor(
    type: AvroType,
    private readonly isFramed: boolean | undefined,
  ) {
    const remedy =
      "Check that the format's schema is the very one that the records were written with, and its option framed";
    this.writer = { type, name: 'the given schema', rank: 0, fault: { key: 'given', remedy } };
  }

  async lookUp(): Promise<void> {}

  of(records: RecordSet, index: number): Writer {
    const { framing, writer, isFramed } = this;
    const start = records.spans[index * SPAN.size + SPAN.valueStart];
    const looksFramed = isFramed !== false && framing.idOf(records, index) !== undefined;
    if (isFramed && !looksFramed) throw notFramed("Check the source's format, and its option framed");
    this.body = looksFramed && (isFramed || this.showsFraming(records, index, start)) ? framing.body : start;
    return writer;
  }

  async latest(): Promise<AvroType[]> {
    return [this.writer.type];
  }

  close(): void {}

  /** Bare Avro may begin with a 0 or a 1 too, so the record is tried both ways. */
  private showsFraming({ bytes, spans }: RecordSet, index: number, start: number): boolean {
    const { input, framing, writer } = this;
    const end = spans[index * SPAN.size + SPAN.valueEnd];
    if (framing.body === start || !input.fits(writer.type, bytes, framing.body, end)) return false;
    if (!input.fits(writer.type, bytes, start, end)) return true;
    const reason = 'the record can be read with and without framing, and needs the option framed: true or false';
    throw new MalformedRecord(reason, {
      key: 'ambiguous',
      remedy: 'Set that option in the format',
      countsAmongReadable: true,
    });
  }
}
