import type { Socket } from 'node:net';
import { messageOf, RetryError, WeirError } from '../../base/errors.js';
import { tlsProblem } from '../../base/tls.js';
import { type Api, LoginRefused, Wire } from './kafkajs.js';
import type { KafkaOptions } from './options.js';
import type { Address } from './replies.js';
import type { Credentials } from './security.js';
import { dial, loginMismatch, transportMismatch } from './sockets.js';

/** Until a broker's first reply. The login that follows may wait for an identity provider, and has `timeout`. */
const CONNECT_TIMEOUT = 4000;
/** A connection that a quota holds back for longer is given up. */
const MAX_THROTTLE = 300_000;
/** The part of a login's lifetime after which a connection gives way to one with a new login. */
const RENEW_AFTER = 0.8;

export interface ClientSettings
  extends Pick<KafkaOptions, 'brokers' | 'topics' | 'topicPattern' | 'clientId' | 'timeout'> {
  readonly credentials: () => Promise<Credentials>;
}

/** A socket to one broker. After any failure it is dead, and the next call makes a new one. */
export class BrokerConnection {
  private readonly wire = new Wire();
  private credentials: Credentials = {};
  private socket: Socket | undefined;
  /** As Node gave it. kafkajs hands on only its text. */
  private socketError: unknown;
  private opened: Promise<void> | undefined;
  /** Set once it is open. */
  private renewAt: number | undefined;
  private hasReached = false;
  private hasAnswered = false;
  private endedBy: 'us' | 'the broker' | undefined;

  constructor(
    private readonly address: Address,
    private readonly settings: ClientSettings,
  ) {}

  get isAlive(): boolean {
    return !this.endedBy && (this.renewAt === undefined || (this.wire.isConnected && performance.now() < this.renewAt));
  }

  /** May be called again, to wait for the same attempt. */
  open(): Promise<void> {
    return (this.opened ??= this.connect().catch((error: unknown) => {
      this.close();
      throw error;
    }));
  }

  supports(api: Api, version: number): boolean {
    return this.wire.supports(api, version);
  }

  /** Takes the request's fields for kafkajs to encode, or the encoded body for a version that it does not know. */
  async call(api: Api, version: number, body: Buffer | object, timeout = this.settings.timeout): Promise<Buffer> {
    const throttle = Math.min(this.wire.throttleTime, MAX_THROTTLE);
    const reply = await this.guarded(
      () => this.wire.send(api, version, body),
      timeout,
      () => throttle,
    );
    this.hasAnswered = true;
    return reply;
  }

  close(): void {
    this.endedBy ??= 'us';
    // The error makes kafkajs fail the requests in flight and clear its timers.
    this.socket?.destroy(new Error('the connection was closed'));
  }

  private async connect(): Promise<void> {
    const { clientId, timeout } = this.settings;
    this.credentials = await this.settings.credentials();
    const startedAt = performance.now();
    const open = (): Promise<number> =>
      this.wire.open(this.address, {
        clientId,
        connectTimeout: CONNECT_TIMEOUT,
        login: this.credentials.login,
        dial: (onConnect) => this.dial(onConnect),
      });
    const first = Math.min(CONNECT_TIMEOUT, timeout);
    const lifetime = await this.guarded(open, first, () => (this.wire.hasVersions ? timeout - first : 0));
    this.renewAt = startedAt + RENEW_AFTER * lifetime;
  }

  private dial(onConnect: () => void): Socket {
    if (this.endedBy) throw new Error('the connection was closed');
    const ended = (): void => void (this.endedBy ??= 'the broker');
    this.socket = dial(this.address, this.credentials.tls, onConnect)
      .once('connect', () => (this.hasReached = true))
      .once('end', ended)
      .once('error', (error) => {
        this.socketError = error;
        ended();
      });
    return this.socket;
  }

  /** `grace` is asked once, when `timeout` has passed, how much longer to wait. */
  private async guarded<T>(work: () => Promise<T>, timeout: number, grace: () => number): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    const deadline = new Promise<never>((_, reject) => {
      timer = setTimeout(() => {
        const more = grace();
        timer = setTimeout(() => reject(new Error(`no reply within ${(timeout + more) / 1000}s`)), more);
      }, timeout);
    });
    try {
      return await Promise.race([work(), deadline]);
    } catch (error) {
      this.close();
      const broker = `Kafka at ${this.address.host}:${this.address.port}`;
      const problem = await this.lastingProblem(error);
      if (problem) throw new WeirError(`${broker}${problem}.`);
      const cause = messageOf(error).replace(/^Connection error: ?/, '') || 'the connection was refused';
      throw new RetryError(`cannot reach ${broker} (${cause}). Check that it runs, and the source's brokers`, {
        cause: error,
      });
    } finally {
      clearTimeout(timer);
    }
  }

  /** What no retry will cure, worded to follow the broker's name. */
  private async lastingProblem(error: unknown): Promise<string | undefined> {
    const { address, credentials } = this;
    const { login } = credentials;
    if (login && error instanceof LoginRefused) {
      return login.mechanism === 'oauthbearer'
        ? " refuses the token. Check that it has not expired, and is for this cluster's issuer, audience and scope"
        : ` refuses the ${login.mechanism} login. Check sasl.username and sasl.password`;
    }
    const ofTls = tlsProblem(this.socketError);
    if (ofTls) return `: ${ofTls}`;
    const hasHungUp = this.hasReached && !this.hasAnswered && this.endedBy === 'the broker';
    const isHandshakeRefused = /^(?:UNSUPPORTED_SASL_MECHANISM|ILLEGAL_SASL_STATE)$/.test(
      String((error as { type?: string }).type),
    );
    if (!hasHungUp && !isHandshakeRefused) return undefined;
    const mismatch = await (this.wire.hasVersions ? loginMismatch : transportMismatch)(address, credentials);
    return mismatch && ` ${mismatch}`;
  }
}
