import type { ConnectionOptions } from 'node:tls';
import { unescapeUrl } from '../../src/internal.js';
import { loadTls, tlsOption, z } from '../../src/sdk.js';

/** The password runs to the last `@`, so one that came from `${VAR}` needs no escaping of `@`, `/`, `:` or `#`. */
const URL_FORM =
  /^(?:mysql|mariadb|singlestore):\/\/(?:([^:]*)(?::(.*))?@)?(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?\/([^/?#@]+)$/is;

const url = z.string().transform((text, context) => {
  const [matched, user = 'root', password = '', ipv6, host = ipv6, port = 3306, database] = URL_FORM.exec(text) ?? [];
  if (matched && Number(port) < 65_536) {
    const login = { user: unescapeUrl(user), password: unescapeUrl(password) };
    return { host, port: Number(port), ...login, database: unescapeUrl(database) };
  }
  context.addIssue('must be like mysql://user:password@host:3306/database, with no ?parameters; TLS is set in tls');
  return z.NEVER;
});

export const tableName = z.string().min(1).max(64);

/** The options that say where the server is and how to log in. */
export const serverOptions = {
  url: url.describe('`mysql://user:password@host:port/database`. `%XX` escapes are decoded.'),
  password: z.string().optional().describe('Taken as it is, in place of the one in `url`.'),
  tls: tlsOption.default(false).describe('`true`, or a map of TLS settings.'),
};

type ServerOptions = z.output<z.ZodObject<typeof serverOptions>> & { readonly timeout: number };

/** All that a connection needs. */
export interface SqlServer extends Pick<ServerOptions, 'url' | 'timeout'> {
  readonly tls: ConnectionOptions | false;
  /** Whose options a message should point at. */
  readonly owner: 'sink' | 'checkpoint';
}

export function sqlServer(options: ServerOptions, owner: 'sink' | 'checkpoint', directory: string): SqlServer {
  const { url, password = url.password, tls, timeout } = options;
  return { url: { ...url, password }, timeout, owner, tls: tls && loadTls(tls, directory) };
}
