import { isIPv4 } from 'node:net';
import { ConfigError } from '../base/errors.js';

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** Reads `[HOST:]PORT`. */
export function parseAddress(text: string): Address {
  const match = /^(?:(?:\[([\da-f:.]+)\]|([\w.-]+)):)?(\d{1,5})$/i.exec(text.trim());
  if (!match || Number(match[3]) > 65_535)
    throw new ConfigError(
      '--monitor takes [HOST:]PORT with a port up to 65535, such as 9464, [::1]:9464, or 0.0.0.0:9464 to let other machines in',
    );
  return { host: match[1] ?? match[2] ?? '127.0.0.1', port: Number(match[3]) };
}

export function addressText({ host, port }: Address): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

export function isLoopback(ip: string): boolean {
  const plain = ip.replace(/^::ffff:/i, '');
  return ip === '::1' || (isIPv4(plain) && plain.startsWith('127.'));
}

/**
 * Whether to answer a request with this Host header. Any web page can point a name of its own at 127.0.0.1, and so
 * read a server that is meant for this machine alone. The port is not compared, since a tunnel changes it.
 */
export function acceptsHost(header: string | undefined, given: string, boundTo: string): boolean {
  if (header === undefined || !isLoopback(boundTo)) return true;
  const name = header
    .toLowerCase()
    .replace(/:\d*$/, '')
    .replace(/^\[(.*)\]$/, '$1');
  return name === 'localhost' || name === given.toLowerCase() || isLoopback(name);
}
