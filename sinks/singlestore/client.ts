import { SqlClient as Client } from '../../clients/sql/client.js';
import { sqlServer } from '../../clients/sql/options.js';
import type { SinglestoreOptions } from './options.js';

export { type Outcome, quoteName, quoteText, type Row } from '../../clients/sql/client.js';

export type SqlClient = Client;
export const SqlClient = {
  connect: (options: SinglestoreOptions, directory = '.'): Promise<Client> =>
    Client.connect(sqlServer(options, 'sink', directory)),
};
