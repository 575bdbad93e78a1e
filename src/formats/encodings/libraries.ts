// Few files need these, and their tables take time to load. They are required, since a config is read synchronously.
import { createRequire } from 'node:module';
import type * as Chardet from 'chardet';
import type Iconv from 'iconv-lite';

const require = createRequire(import.meta.url);

export const iconv = (): typeof Iconv => require('iconv-lite');
export const chardet = (): typeof Chardet => require('chardet');
