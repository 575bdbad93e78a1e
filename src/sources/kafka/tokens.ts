// The tokens of SASL OAUTHBEARER. No message repeats a token, or what an endpoint has sent in its place.
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { ConfigError, codeOf, messageOf, RetryError, WeirError } from '../../base/errors.js';
import { parseJson } from '../../base/json.js';
import { tlsProblem } from '../../base/tls.js';
import type { SaslOptions } from './sasl-options.js';

/** In seconds, for an endpoint that does not say. */
const ASSUMED_LIFETIME = 60;
const OAUTH_ERROR = /^(?:(?:invalid|unauthorized|unsupported)_[a-z_]{1,20}|access_denied)$/;

export type TokenSource = () => Promise<string>;

export function tokenSource(sasl: SaslOptions, directory: string, timeout: number): TokenSource {
  const { token, tokenFile, tokenEndpoint } = sasl;
  if (tokenFile !== undefined) return fromFile(resolve(directory, tokenFile));
  if (tokenEndpoint !== undefined) return cached(() => askEndpoint(new URL(tokenEndpoint), sasl, timeout));
  if (typeof token !== 'function') return async () => checked(token, 'sasl.token');
  return async () => {
    let timer: NodeJS.Timeout | undefined;
    const deadline = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new Error(`no token within ${timeout / 1000}s`)), timeout).unref();
    });
    const given = await Promise.race([Promise.resolve().then(token), deadline])
      .catch((error: unknown) => {
        throw new RetryError(`the function in sasl.token failed (${messageOf(error)})`, { cause: error });
      })
      .finally(() => clearTimeout(timer));
    return checked(given, 'the function in sasl.token');
  };
}

function checked(token: unknown, origin: string): string {
  const trimmed = typeof token === 'string' ? token.trim() : '';
  if (/^[!-~]+$/.test(trimmed)) return trimmed;
  throw new ConfigError(`${origin} gives no token. A token is one word of text, without "Bearer" before it.`);
}

function fromFile(path: string): TokenSource {
  let hasWorked = false;
  return async () => {
    try {
      const token = checked(await readFile(path, 'utf8'), 'sasl.tokenFile');
      hasWorked = true;
      return token;
    } catch (error) {
      const problem = error instanceof WeirError ? error.message : `sasl.tokenFile cannot be read (${codeOf(error)})`;
      // Whatever renews the file may be in the middle of it.
      throw hasWorked ? new RetryError(problem) : new ConfigError(problem);
    }
  };
}

/** A token serves for half its lifetime, so that a session never begins with one that is about to expire. */
function cached(ask: () => Promise<{ token: string; seconds: number }>): TokenSource {
  let current: Promise<string> | undefined;
  let renewAt = 0;
  const renew = async (): Promise<string> => {
    const askedAt = Date.now();
    renewAt = Number.POSITIVE_INFINITY;
    const { token, seconds } = await ask().finally(() => (renewAt = 0));
    renewAt = askedAt + seconds * 500;
    return token;
  };
  return () => (current && Date.now() < renewAt ? current : (current = renew()));
}

/** The client credentials grant: RFC 6749, sections 2.3.1 and 4.4. */
async function askEndpoint(url: URL, { clientId = '', clientSecret = '', scope }: SaslOptions, timeout: number) {
  const endpoint = `the token endpoint at ${url.host}`;
  const login = Buffer.from(`${encodeURIComponent(clientId)}:${encodeURIComponent(clientSecret)}`).toString('base64');
  let status: number;
  let text: string;
  try {
    const response = await fetch(url, {
      method: 'POST',
      headers: { authorization: `Basic ${login}`, accept: 'application/json' },
      body: new URLSearchParams({ grant_type: 'client_credentials', ...(scope && { scope }) }),
      redirect: 'manual',
      signal: AbortSignal.timeout(timeout),
    });
    [status, text] = [response.status, await response.text()];
  } catch (error) {
    const reason = codeOf((error as Error).cause) ?? (error as Error).name;
    if (!tlsProblem(error)) throw new RetryError(`cannot reach ${endpoint} (${reason})`);
    throw new WeirError(
      `TLS to ${endpoint} fails (${reason}). Check sasl.tokenEndpoint, and name a private authority in NODE_EXTRA_CA_CERTS.`,
    );
  }
  if (status >= 500 || status === 408 || status === 429) throw new RetryError(`${endpoint} answers ${status}`);
  const reply: Record<string, unknown> = { ...(parseJson(text) as object) };
  if (status === 200) {
    const seconds = Number(reply.expires_in);
    return { token: checked(reply.access_token, endpoint), seconds: seconds >= 0 ? seconds : ASSUMED_LIFETIME };
  }
  const reason = typeof reply.error === 'string' && OAUTH_ERROR.test(reply.error) ? reply.error : `status ${status}`;
  throw new WeirError(
    `${endpoint} refuses to give a token (${reason}). Check sasl.tokenEndpoint, clientId, clientSecret and scope.`,
  );
}
