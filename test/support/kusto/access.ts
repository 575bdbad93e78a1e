import { DATABASE, type Table } from './database.js';
import { KustoError } from './errors.js';

export type DatabaseRole = 'viewer' | 'user' | 'ingestor' | 'admin';

export interface Roles {
  database?: DatabaseRole[];
  /** By table name. Whoever creates a table is its admin too. */
  tables?: Record<string, 'admin' | 'ingestor'>;
}

const GRANTS = {
  read: ['viewer', 'user', 'admin'],
  create: ['user', 'admin'],
  ingest: ['ingestor', 'admin'],
  administer: ['admin'],
} satisfies Record<string, DatabaseRole[]>;

export type Action = keyof typeof GRANTS;

export class Principal {
  /** `tokens` is consulted at every check, so a test can grant and revoke. Without it, everything is allowed. */
  constructor(
    private readonly tokens: Record<string, Roles> | undefined,
    readonly token?: string,
  ) {}

  private get roles(): Roles | undefined {
    if (!this.tokens) return { database: ['admin'] };
    return this.token !== undefined && Object.hasOwn(this.tokens, this.token) ? this.tokens[this.token] : undefined;
  }

  authenticate(): void {
    if (!this.roles) throw new KustoError(401, 'The bearer token is missing or unknown.', { code: 'Unauthorized' });
  }

  /** Without a table, the action is on the database. */
  require(action: Action, table?: Table): void {
    const { database = [], tables = {} } = this.roles ?? {};
    if (GRANTS[action].some((role) => database.includes(role))) return;
    if (table && this.roles) {
      const role = table.creator === this.token ? 'admin' : tables[table.name];
      if (role === 'admin' || (role === 'ingestor' && action === 'ingest')) return;
    }
    const verb = { read: 'read', create: 'create tables in', ingest: 'ingest into', administer: 'administer' }[action];
    const entity = `${table && action !== 'read' ? `table '${table.name}' of ` : ''}database '${DATABASE}'`;
    throw new KustoError(403, `Principal 'aadapp=stand-in' is not authorized to ${verb} ${entity}.`);
  }
}
