// `npm run docs` writes all that is generated from the code. Tests fail while any of it is stale.
import { writeFileSync } from 'node:fs';
import { configSchema, SCHEMA_FILE } from './config-schema.js';
import { OPTIONS_PAGE, optionsPage } from './options-page.js';
import { PAGE, typeTables } from './type-tables.js';

writeFileSync(SCHEMA_FILE, JSON.stringify(configSchema()));
writeFileSync(OPTIONS_PAGE, optionsPage());
writeFileSync(PAGE, typeTables());
