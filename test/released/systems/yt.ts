import { onTestFinished } from 'vitest';
import { bytesOf, mapOf, type Yson } from '../../support/yt/model.js';
import { Attributed, type Plain, type PlainMap, Uint64, YtStandIn } from '../../support/yt/stand-in.js';
import { writeYson } from '../../support/yt/yson-writer.js';
import { type Renamed, renaming, type System } from './system.js';

/** The schema, the attributes and the rows are YSON text. */
interface Table {
  id: string;
  isDynamic: boolean;
  isUnmounted: boolean;
  schema: string;
  attributes: Record<string, string>;
  rows: string[];
}

const mapFrom = (map: PlainMap) =>
  mapOf(Object.fromEntries(Object.entries(map).map(([key, value]) => [key, fromPlain(value)])));

function fromPlain(value: Plain): Yson {
  if (value === null || typeof value !== 'object' || value instanceof Uint64) return value;
  if (Buffer.isBuffer(value)) return bytesOf(value);
  if (value instanceof Attributed) return new Attributed(mapFrom(value.attributes), fromPlain(value.value));
  return Array.isArray(value) ? value.map(fromPlain) : mapFrom(value);
}

const yson = (value: Plain | undefined): string => writeYson(fromPlain(value ?? null));
const names = (list: Plain | undefined): string[] => (list as Buffer[]).map(String);

/** The tables in //tmp. */
export class Yt implements System<Record<string, Table>> {
  readonly variables: Record<string, string>;

  private constructor(readonly server: YtStandIn) {
    this.variables = { YT: server.url };
  }

  static async start(): Promise<Yt> {
    const server = await YtStandIn.start({});
    onTestFinished(() => server.close());
    return new Yt(server);
  }

  async capture(): Promise<Record<string, Table>> {
    const { server } = this;
    const paths = names((server.call('list', '{path="//tmp"}') as PlainMap).value).map((name) => `//tmp/${name}`);
    return Object.fromEntries(
      paths.map((path) => {
        const attribute = (name: string) => server.attribute(path, name);
        const table: Table = {
          id: this.text(path, 'id'),
          isDynamic: attribute('dynamic') === true,
          isUnmounted: this.text(path, 'tablet_state') === 'unmounted',
          schema: yson(attribute('schema')),
          attributes: Object.fromEntries(
            names(attribute('user_attribute_keys')).map((key) => [key, yson(attribute(key))]),
          ),
          rows: server.rows(path).map(yson),
        };
        return [path, table];
      }),
    );
  }

  async restore(tables: Record<string, Table>): Promise<undefined> {
    const { server } = this;
    // A producer's sessions are named after the id of their queue.
    const renamed: Renamed = {};
    for (const [path, { id, schema, isDynamic }] of Object.entries(tables)) {
      server.createTable(path, schema, `{dynamic=%${isDynamic}}`);
      renamed[id] = this.text(path, 'id');
    }
    for (const [path, table] of Object.entries(renaming(tables, renamed))) {
      server.call(table.isDynamic ? 'insert_rows' : 'write_table', `{path="${path}"}`, table.rows.join(';'));
      for (const [name, value] of Object.entries(table.attributes)) server.setAttribute(path, name, value);
      if (table.isUnmounted) server.unmount(path);
    }
  }

  private text(path: string, attribute: string): string {
    return String(this.server.attribute(path, attribute) as Buffer | undefined);
  }
}
