// `npm run docs` writes all that is generated from the code. Tests fail while any of it is stale.
import { execSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { configSchema, SCHEMA_FILE } from './config-schema.js';
import { extendListing } from './listing/listing.js';
import { OPTIONS_PAGE, optionsPage } from './options-page.js';
import { PAGE, typeTables } from './type-tables.js';

writeFileSync(SCHEMA_FILE, JSON.stringify(configSchema()));
execSync('biome format --write config.schema.json', { cwd: new URL('..', import.meta.url) });
writeFileSync(OPTIONS_PAGE, optionsPage());
writeFileSync(PAGE, typeTables());

const problems = await extendListing();
if (problems) {
  console.error(problems);
  process.exitCode = 1;
}
