/** Decodes `%XX` escapes. Text with a bare `%` stays as it is. */
export function unescapeUrl(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Whether a URL's host is this machine, so that a secret may go to it without TLS. */
export function isLocalHost({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}
