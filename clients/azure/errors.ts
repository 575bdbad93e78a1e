import { messageOf, RetryError, WeirError } from '../../src/sdk.js';

/** Storage addresses carry a signature, which is a secret. */
export function withoutSecrets(text: string): string {
  return text.replace(/\?[^\s'"]*\bsig=[^\s'"]*/gi, '?…');
}

/** For a credential that gave no token. Only an outage of the authority is worth waiting for. */
export function loginFailure(error: unknown, address: string, owner: 'sink' | 'checkpoint'): WeirError {
  const message = withoutSecrets(messageOf(error)).split('\n')[0];
  return /network_error|ENOTFOUND|EAI_AGAIN|ECONN|ETIMEDOUT|temporarily_unavailable/.test(message)
    ? new RetryError(`cannot get a token: ${message}`)
    : new WeirError(`cannot log in to ${address}: ${message}. Check the ${owner}'s auth.`);
}
