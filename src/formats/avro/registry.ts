// Schemas from a registry, with their references. An id never changes its schema, so each is fetched once.
import { WeirError } from '../../base/errors.js';
import { isObject } from '../../base/json.js';
import { InvalidSchema, shown } from '../writer-schemas/schemas.js';
import type { SchemaId } from './framing.js';
import { type RegistryClient, UnknownPath } from './registry-client.js';
import { type AvroType, SchemaParser } from './schema.js';

const MAX_REFERENCES = 1000;
const UNUSED_ID = 2 ** 31 - 1;

interface Registered {
  readonly schema: string;
  readonly schemaType?: unknown;
  readonly references?: readonly { readonly subject: string; readonly version: number }[] | null;
}

function isRegistered(json: unknown): json is Registered {
  if (!isObject(json) || typeof json.schema !== 'string') return false;
  const references = json.references ?? [];
  return (
    Array.isArray(references) &&
    references.every((item) => isObject(item) && typeof item.subject === 'string' && Number.isInteger(item.version))
  );
}

const versionPath = (subject: string, version: number | 'latest'): string =>
  `/subjects/${encodeURIComponent(Buffer.from(subject).toString())}/versions/${version}`;

/** Its methods give undefined for what the registry does not have, and throw InvalidSchema for what cannot be used. */
export class Registry {
  private readonly versions = new Map<string, Registered>();

  constructor(private readonly client: RegistryClient) {}

  get name(): string {
    return this.client.name;
  }

  async byId(id: SchemaId): Promise<AvroType | undefined> {
    const found =
      typeof id === 'number' ? await this.client.get(`/schemas/ids/${id}`, isRegistered) : await this.byGuid(id);
    return found && this.parse(found, new SchemaParser(), new Set());
  }

  async latest(subject: string): Promise<AvroType | undefined> {
    const found = await this.client.get(versionPath(subject, 'latest'), isRegistered);
    return found && this.parse(found, new SchemaParser(), new Set());
  }

  /** False also if it will not say. */
  async isEmpty(): Promise<boolean> {
    try {
      return (await this.client.get('/subjects?limit=1', Array.isArray))?.length === 0;
    } catch (error) {
      if (error instanceof WeirError) return false;
      throw error;
    }
  }

  close(): void {
    this.client.close();
  }

  /** An older registry has no path for GUIDs. That is no outage if it answers for ids, or garbage could stall us. */
  private async byGuid(guid: string): Promise<Registered | undefined> {
    const ask = (): Promise<Registered | undefined> => this.client.get(`/schemas/guids/${guid}`, isRegistered);
    const unlessUnknown = (error: unknown): undefined => {
      if (!(error instanceof UnknownPath)) throw error;
    };
    try {
      return await ask();
    } catch (error) {
      unlessUnknown(error);
      await this.client.get(`/schemas/ids/${UNUSED_ID}`, isRegistered);
      // An outage may have ended between the two.
      return ask().catch(unlessUnknown);
    }
  }

  private async parse(found: Registered, parser: SchemaParser, seen: Set<string>): Promise<AvroType> {
    const { schema, schemaType, references } = found;
    if ((schemaType ?? 'AVRO') !== 'AVRO') throw new InvalidSchema(`its type is ${shown(schemaType)}, not Avro`);
    for (const { subject, version } of references ?? []) {
      const path = `${versionPath(subject, version)}?deleted=true`;
      if (seen.has(path)) continue;
      if (seen.add(path).size > MAX_REFERENCES)
        throw new InvalidSchema(`it has more than ${MAX_REFERENCES} references`);
      const referred = this.versions.get(path) ?? (await this.client.get(path, isRegistered));
      if (!referred) throw new InvalidSchema(`it refers to version ${version} of ${shown(subject)}, which is gone`);
      this.versions.set(path, referred);
      await this.parse(referred, parser, seen);
    }
    return parser.parse(schema);
  }
}
