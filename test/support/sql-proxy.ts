import type { Socket } from 'node:net';
import { SQL_URL } from './fixtures.js';
import { onFrames, startProxy } from './tcp-proxy.js';

const COM_QUERY = 3;

export type Answer = { rewrite: string } | { errno: number } | undefined;

export function packet(sequence: number, payload: Buffer): Buffer {
  const header = Buffer.from([0, 0, 0, sequence]);
  header.writeUIntLE(payload.length, 0, 3);
  return Buffer.concat([header, payload]);
}

/** Makes MariaDB pass for SingleStore: it answers for the version, and drops the clauses that only SingleStore knows. */
export function asSinglestore(statement: string): Answer {
  const rewrite = statement
    .replace('@@memsql_version', "'8.9.3'")
    .replace('@@trancount', '@@in_transaction')
    .replace('ROWSTORE TABLE', 'TABLE')
    .replace(/,\n {2}(SHARD|SORT) KEY \(.*\)/g, '')
    .replace(/JSON COLLATE \w+/g, 'JSON');
  return { rewrite };
}

/** Stands before the SQL server, notes each statement, and lets a test rewrite it or answer it with an error. */
export async function sqlProxy(answer: (statement: string, client: Socket) => Answer) {
  const statements: string[] = [];
  const url = new URL(SQL_URL);
  const port = await startProxy(url.host, (client, server) => {
    server.pipe(client);
    onFrames(
      client,
      (header) => header.readUIntLE(0, 3),
      (frame) => {
        if (frame[3] !== 0 || frame[4] !== COM_QUERY) return void server.write(frame);
        // With MySQL, two bytes follow the command, to say that the query has no attributes.
        const command = frame.subarray(4, frame[5] === 0 ? 7 : 5);
        const statement = frame.toString('utf8', 4 + command.length);
        const given = answer(statement, client) ?? { rewrite: statement };
        statements.push(statement);
        if ('rewrite' in given)
          return void server.write(packet(0, Buffer.concat([command, Buffer.from(given.rewrite)])));
        client.write(
          packet(
            1,
            Buffer.concat([Buffer.from([0xff, given.errno & 0xff, given.errno >> 8]), Buffer.from('#HY000injected')]),
          ),
        );
      },
    );
  });
  url.port = String(port);
  return { url: url.href, statements };
}
