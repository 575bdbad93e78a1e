import { KustoConnectionStringBuilder as Connection } from 'azure-kusto-data';
import { credentialFor } from '../../clients/azure/credential.js';
import type { KustoOptions } from './options.js';

/** Requests no token yet. */
export function connectionFor(address: string, auth: KustoOptions['auth'], directory: string): Connection {
  const connection = auth
    ? Connection.withTokenCredential(address, credentialFor(auth, directory))
    : new Connection(address);
  // The SDK would send the script's path and the name of the system's user.
  connection.applicationNameForTracing = 'Weir';
  connection.userNameForTracing = '[none]';
  return connection;
}
