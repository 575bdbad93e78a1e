// Opens sockets to a broker, and finds out why one was closed. A broker hangs up without a word on a client that
// lacks its TLS or SASL, and so does one that is restarting. Only an answer to a probe tells the two apart.
import { connect, isIP, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls } from 'node:tls';
import { codeOf } from '../../base/errors.js';
import { inWholeFrames } from './frames.js';
import { type Address, ReplyReader } from './replies.js';
import type { Credentials } from './security.js';

const PROBE_TIMEOUT = 2000;
const PROBE_ID = 0x77656972;
/** SaslHandshake version 1, without a client id, for a mechanism without a name. */
const PROBE = Buffer.from(`0000000c00110001${PROBE_ID.toString(16)}00000000`, 'hex');

export function dial({ host, port }: Address, tls: ConnectionOptions | undefined, onConnect: () => void): Socket {
  const plain = { host, port, onread: inWholeFrames((bytes) => socket.emit('data', bytes)) };
  const socket: Socket = tls
    ? connectTls({ ...plain, ...(!isIP(host) && { servername: host }), ...tls }, onConnect)
    : connect(plain, onConnect);
  return socket.setNoDelay(true).setKeepAlive(true, 60_000);
}

/** Completes "Kafka at host:port ...", if the broker hung up before its first reply for a reason that will stay. */
export async function transportMismatch(address: Address, { tls }: Credentials): Promise<string | undefined> {
  if (tls)
    return (
      (await saslMechanisms(address, undefined)) && 'does not speak TLS on this port. Remove tls, or use its TLS port'
    );
  return (await speaksTls(address)) ? "wants TLS. Set the source's tls" : undefined;
}

/** The same, if it hung up or refused where a login was due. */
export async function loginMismatch(address: Address, { tls, login }: Credentials): Promise<string | undefined> {
  const offered = (await saslMechanisms(address, tls))?.map((name) => name.toLowerCase());
  if (!offered) return undefined;
  if (offered.length === 0) return login && 'takes no SASL login on this port. Remove sasl, or use its SASL port';
  if (!login) return `wants a SASL login. Set the source's sasl; the broker offers ${offered.join(', ')}`;
  if (offered.includes(login.mechanism)) return undefined;
  return `does not offer ${login.mechanism}. Set sasl.mechanism to one that it does: ${offered.join(', ')}`;
}

/** None if the listener has no SASL, and undefined if it does not answer as Kafka. */
function saslMechanisms(address: Address, tls: ConnectionOptions | undefined): Promise<string[] | undefined> {
  return probe<string[]>((found) => {
    let received = Buffer.alloc(0);
    const socket = dial(address, tls, () => socket.write(PROBE));
    return socket.on('data', (bytes) => {
      received = Buffer.concat([received, bytes]);
      const reply = new ReplyReader(received);
      try {
        reply.int32(); // length
        if (reply.int32() !== PROBE_ID) return found(undefined);
        reply.int16(); // error
        found(reply.array(() => reply.string()));
      } catch {
        // The rest is yet to come.
      }
    });
  });
}

/** Nothing is sent after the handshake, so the certificate does not matter. */
function speaksTls(address: Address): Promise<true | undefined> {
  return probe<true>((found) =>
    dial(address, { rejectUnauthorized: false }, () => found(true)).on('error', (error) => {
      if (codeOf(error)?.includes('_ALERT_')) found(true);
    }),
  );
}

function probe<Finding>(
  start: (found: (finding: Finding | undefined) => void) => Socket,
): Promise<Finding | undefined> {
  return new Promise((resolve) => {
    const finish = (finding?: Finding): void => {
      clearTimeout(timer);
      socket.destroy();
      resolve(finding);
    };
    const timer = setTimeout(finish, PROBE_TIMEOUT);
    const socket = start(finish)
      .on('error', () => {})
      .on('close', () => finish());
  });
}
