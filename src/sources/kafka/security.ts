import type { ConnectionOptions } from 'node:tls';
import { loadTls } from '../../base/tls.js';
import type { PartContext } from '../../contracts/part.js';
import type { KafkaOptions } from './options.js';
import { type TokenSource, tokenSource } from './tokens.js';

export type Login =
  | { readonly mechanism: 'oauthbearer'; readonly token: string; readonly extensions: Record<string, string> }
  | {
      readonly mechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512';
      readonly username?: string;
      readonly password?: string;
    };

/** What one connection presents. */
export interface Credentials {
  readonly tls?: ConnectionOptions;
  readonly login?: Login;
}

/** Gives the credentials as they are now, since certificates and tokens are renewed while a worker runs. */
export function credentialSource(
  { tls, sasl, timeout }: KafkaOptions,
  { directory, log }: Pick<PartContext, 'directory' | 'log'>,
): () => Promise<Credentials> {
  let loaded = tls ? loadTls(tls, directory) : undefined;
  const tokens = sasl?.mechanism === 'oauthbearer' ? tokenSource(sasl, directory, timeout) : undefined;
  if (!tls && sasl && !sasl.mechanism.startsWith('scram'))
    log('warn', `without tls, the ${tokens ? 'token' : 'password'} goes to Kafka unencrypted`);
  return async () => {
    try {
      if (tls) loaded = loadTls(tls, directory);
    } catch {
      // The certificate and its key are not replaced at the same instant. Until both are, the former pair serves.
    }
    if (!sasl) return { tls: loaded };
    const { mechanism, username, password, extensions = {} } = sasl;
    return {
      tls: loaded,
      login:
        mechanism === 'oauthbearer'
          ? { mechanism, extensions, token: await (tokens as TokenSource)() }
          : { mechanism, username, password },
    };
  };
}
