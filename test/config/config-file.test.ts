import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { readConfigFile } from '../../src/config/config-file.js';
import { newFolder } from '../support/local.js';

function read(content: string | Buffer, secret?: string | Buffer): unknown {
  const folder = newFolder();
  mkdirSync(join(folder, 'secrets'));
  if (secret !== undefined) writeFileSync(join(folder, 'secrets/key'), secret);
  writeFileSync(join(folder, 'p.yaml'), content);
  return readConfigFile(join(folder, 'p.yaml'), { OTHER: 'x' }).config;
}

test.each([
  ['windows-1252', 'größe STRING, prénom STRING'],
  ['windows-1250', 'miejscowość STRING, ilość INT, źródło STRING, płeć STRING'],
  ['shift_jis', 'お客様の名前 STRING, ご注文の数 INT, お届けの日 DATE'],
  ['utf-16le', 'größe STRING'],
  ['utf-16be', '名前 STRING'],
])('a config in %s is read with any line ends', (encoding, schema) => {
  for (const end of ['\n', '\r\n', '\r'])
    expect(read(iconv.encode(`name: a${end}schema: >-${end}  ${schema}${end}`, encoding))).toEqual({
      name: 'a',
      schema,
    });
});

test('letters whose code page cannot be told are refused in a value, and do no harm in a comment', () => {
  expect(read(iconv.encode('# Дом\nname: a # Дом\n', 'cp1251'))).toEqual({ name: 'a' });
  expect(() => read(iconv.encode('name: a\ntable: Дом\n', 'cp1251'))).toThrow('p.yaml:2: this line is not UTF-8');
  const damaged = Buffer.concat([Buffer.from('name: é\n'), Buffer.from('table: Zoë\n', 'latin1')]);
  expect(() => read(damaged)).toThrow('p.yaml:2: this line is not UTF-8');
});

test.each<[string | Buffer, string]>([
  ['hunter2\n', 'hunter2'],
  ['hunter2\r\n', 'hunter2'],
  [' a\nb\n\n', ' a\nb\n'],
  ['007', '007'],
  ['x", admin: [true] # ${OTHER} $& \uE0000\uE001', 'x", admin: [true] # ${OTHER} $& \uE0000\uE001'],
  [Buffer.from('\uFEFFpäss\r\n', 'utf16le'), 'päss'],
])('the file of a secret that holds %j is one value', (secret, value) => {
  const config = 'a: ${file:secrets/key}\nb: { c: "<${file:secrets/key}>" }\nd: $${file:none} # ${file:none}\n';
  expect(read(config, secret)).toEqual({ a: value, b: { c: `<${value}>` }, d: '${file:none}' });
});

test.each<[string, Buffer | undefined, string]>([
  ['secrets/key', undefined, 'there is no such file'],
  ['secrets', undefined, 'it is a folder'],
  ['secrets/key', Buffer.from('hunterü', 'latin1'), 'it is not UTF-8 or UTF-16 text'],
  ['secrets/key', Buffer.alloc(2 ** 20 + 1, 'hunter'), 'it is larger than 1 MiB, which is the limit'],
])('a secret that cannot be read is named, and not shown (%#)', (path, secret, reason) => {
  expect(() => read(`name: a\nkey: \${file:${path}}\n`, secret)).toThrow(
    new RegExp(`^\\S+p.yaml:2:6: cannot read \\S+/${path}: ${reason}$`),
  );
});
