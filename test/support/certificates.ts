import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';

/** The paths of two PEM files. */
export interface Certificate {
  cert: string;
  key: string;
}

/** A certificate authority of the tests' own, made with OpenSSL. */
export class Authority {
  /** The path of its certificate. */
  readonly ca: string;

  constructor(private readonly folder: string) {
    mkdirSync(folder, { recursive: true });
    this.ca = this.request('authority', []).cert;
  }

  /** A certificate for a server or a client. */
  issue(name: string, hosts = 'IP:127.0.0.1,DNS:localhost'): Certificate {
    const signer = ['-CA', this.ca, '-CAkey', join(this.folder, 'authority.key')];
    const extensions = ['-addext', `subjectAltName=${hosts}`, '-addext', 'basicConstraints=critical,CA:FALSE'];
    return this.request(name, [...signer, ...extensions]);
  }

  private request(name: string, more: string[]): Certificate {
    const [cert, key] = ['pem', 'key'].map((extension) => join(this.folder, `${name}.${extension}`));
    const newKey = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-keyout', key];
    const args = ['req', '-x509', ...newKey, '-days', '30', '-subj', `/CN=${name}`, '-out', cert, ...more];
    execFileSync('openssl', args, { stdio: 'pipe' });
    return { cert, key };
  }
}
