import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Authority } from '../../support/certificates.js';
import { freePort } from '../../support/stack/daemon.js';
import { KafkaServer, SHORT_SESSIONS } from '../../support/stack/kafka-server.js';

export const PASSWORD = 'S3CRET=é,x';
/** How long the SASL listeners honour a login. */
export const LOGIN_LIFETIME = 2000;

const PROTOCOLS = { plain: 'PLAINTEXT', tls: 'SSL', mutual: 'SSL', sasl: 'SASL_PLAINTEXT', both: 'SASL_SSL' };
type Listener = keyof typeof PROTOCOLS;

/** A token as Kafka's own unsecured validator takes it. */
export function bearerToken(seconds = 600): string {
  const now = Date.now() / 1000;
  const claims = { sub: 'alice', iat: now - 1, exp: now + seconds };
  return `${[{ alg: 'none' }, claims].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.')}.`;
}

/** One real broker, not yet started, with a listener for each kind of security. */
export async function secureBroker(folder: string) {
  const authority = new Authority(join(folder, 'authority'));
  const { key, cert } = authority.issue('broker', 'IP:127.0.0.1,DNS:broker.test');
  const keystore = join(folder, 'keystore.pem');
  writeFileSync(keystore, readFileSync(key, 'utf8') + readFileSync(cert, 'utf8'));

  const names = Object.keys(PROTOCOLS) as Listener[];
  const free = new Set<number>();
  while (free.size <= names.length) free.add(await freePort());
  const [controllerPort, ...ports] = free;
  const at = Object.fromEntries(names.map((name, index) => [name, `127.0.0.1:${ports[index]}`]));
  const listeners = names.map((name) => `${name.toUpperCase()}://${at[name]}`).join();
  const module = (name: string, options = '') => `org.apache.kafka.common.security.${name} required ${options};`;
  const logins = {
    plain: module(
      'plain.PlainLoginModule',
      `user_alice="${PASSWORD}" user_$ConnectionString="Endpoint=sb://x/;Key=S3CRET"`,
    ),
    'scram-sha-256': module('scram.ScramLoginModule'),
    'scram-sha-512': module('scram.ScramLoginModule'),
    oauthbearer: module('oauthbearer.OAuthBearerLoginModule', 'unsecuredLoginStringClaim_sub="broker"'),
  };
  const server = new KafkaServer({
    folder: join(folder, 'broker'),
    port: ports[0],
    controllerPort,
    formatOptions: [256, 512].flatMap((bits) => ['--add-scram', `SCRAM-SHA-${bits}=[name=alice,password=S3CRET]`]),
    properties: {
      ...SHORT_SESSIONS,
      listeners: `${listeners},CONTROLLER://127.0.0.1:${controllerPort}`,
      'advertised.listeners': listeners,
      'listener.security.protocol.map': `CONTROLLER:PLAINTEXT,${names.map((name) => `${name.toUpperCase()}:${PROTOCOLS[name]}`).join()}`,
      'inter.broker.listener.name': 'PLAIN',
      'num.network.threads': 1,
      'broker.session.timeout.ms': 2000,
      'broker.heartbeat.interval.ms': 300,
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': keystore,
      'ssl.truststore.type': 'PEM',
      'ssl.truststore.location': authority.ca,
      'listener.name.mutual.ssl.client.auth': 'required',
      'listener.name.sasl.sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256',
      'listener.name.both.sasl.enabled.mechanisms': Object.keys(logins).join().toUpperCase(),
      ...Object.fromEntries(
        ['sasl', 'both'].flatMap((listener) =>
          Object.entries(logins).map(([name, config]) => [
            `listener.name.${listener}.${name}.sasl.jaas.config`,
            config,
          ]),
        ),
      ),
      'connections.max.reauth.ms': LOGIN_LIFETIME,
      'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
      'allow.everyone.if.no.acl.found': 'true',
      'super.users': 'User:ANONYMOUS',
    },
  });
  return { server, authority, at: at as Record<Listener, string> };
}
