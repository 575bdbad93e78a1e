import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { pythonOutput } from './python.js';

function script(text: string): string {
  const path = join(mkdtempSync(join(inject('scratch'), 'python-')), 'script.py');
  writeFileSync(path, text);
  return path;
}

test('a Python script gives its output, and is spared the shutdown', async () => {
  const path = script('import atexit, os, sys\natexit.register(os.abort)\nprint(sys.argv[1:])');
  expect(await pythonOutput([path, 'a'])).toBe("['a']\n");
});

test('a Python script that fails is an error', async () => {
  await expect(pythonOutput([script('raise ValueError("no rows")')])).rejects.toThrow('ValueError: no rows');
});
