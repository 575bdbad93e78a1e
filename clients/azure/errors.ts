import { messageOf, RetryError, WeirError } from '../../src/sdk.js';

/** Storage addresses carry a signature, which is a secret. */
export function withoutSecrets(text: string): string {
  return text.replace(/\?[^\s'"]*\bsig=[^\s'"]*/gi, '?…');
}

/** The first line of an SDK's message, without secrets. */
export function safeMessage(error: unknown): string {
  return withoutSecrets(messageOf(error)).split('\n')[0];
}

/** The error for a credential that gave no token. Only an outage of the login service is retried. */
export function loginFailure(error: unknown, address: string, owner: 'sink' | 'checkpoint'): WeirError {
  const message = safeMessage(error);
  return /network_error|ENOTFOUND|EAI_AGAIN|ECONN|ETIMEDOUT|temporarily_unavailable/.test(message)
    ? new RetryError(`cannot get a token: ${message}`)
    : new WeirError(`cannot log in to ${address}: ${message}. Check the ${owner}'s auth.`);
}
