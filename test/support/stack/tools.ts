// Finds the programs that the stack and the tests run, and fetches the missing ones into .cache/ without root.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { mkdir, readdir, readlink, rm, symlink, writeFile } from 'node:fs/promises';
import { delimiter, dirname, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
export const CACHE = join(ROOT, '.cache');
export const run = promisify(execFile);

/** A problem that the person at the keyboard can mend. Printed without a stack trace. */
export class StackError extends Error {}

export interface Program {
  path: string;
  env: NodeJS.ProcessEnv;
}

function findProgram(name: string, folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']) {
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

function requireProgram(name: string, remedy: string): string {
  const path = findProgram(name);
  if (!path) throw new StackError(`Missing prerequisite: ${name} is not on the PATH. ${remedy}`);
  return path;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Waits for any other process that holds the lock, which is a link to its holder's id. */
async function withLock(lock: string, work: () => Promise<void>): Promise<void> {
  for (;;) {
    try {
      await symlink(String(process.pid), lock);
      break;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
      const holder = await readlink(lock).catch(() => undefined);
      if (holder && !isRunning(Number(holder))) await rm(lock, { force: true });
      else await delay(200);
    }
  }
  await work().finally(() => rm(lock, { force: true }));
}

/** Fills a cache folder once, however many ask for it. A fetch that was cut short is started again. */
async function cached(name: string, what: string, fill: (folder: string) => Promise<unknown>): Promise<string> {
  const folder = join(CACHE, 'tools', name);
  const marker = join(folder, '.complete');
  if (existsSync(marker)) return folder;
  await mkdir(join(CACHE, 'tools'), { recursive: true });
  await withLock(`${folder}.lock`, async () => {
    if (existsSync(marker)) return;
    console.error(`Fetching ${what} into .cache/tools`);
    await rm(folder, { recursive: true, force: true });
    await mkdir(folder);
    try {
      await fill(folder);
    } catch (error) {
      if (error instanceof StackError) throw error;
      const { message, stdout = '' } = error as Error & { stdout?: string };
      throw new StackError(`Could not fetch ${what}:\n${`${stdout}\n${message}`.trim().slice(-1500)}`);
    }
    await writeFile(marker, '');
  });
  return folder;
}

export async function java(): Promise<string> {
  const remedy = 'Kafka needs a JDK, version 17 or later (Debian: apt install default-jdk-headless).';
  const path = findProgram('java', [join(process.env.JAVA_HOME ?? CACHE, 'bin')]) ?? requireProgram('java', remedy);
  const { stderr } = await run(path, ['-version']);
  const major = Number(/version "(\d+)/.exec(stderr)?.[1]);
  if (!(major >= 17)) throw new StackError(`Missing prerequisite: ${path} is too old. ${remedy}`);
  return path;
}

export async function kafkaClassPath(): Promise<string> {
  const pom = fileURLToPath(new URL('pom.xml', import.meta.url));
  const digest = createHash('sha256').update(readFileSync(pom)).digest('hex').slice(0, 8);
  const folder = await cached(`kafka-${digest}`, 'Apache Kafka', (target) => {
    const maven = requireProgram('mvn', "Kafka's jars are fetched with Maven (Debian: apt install maven).");
    const goal = ['dependency:copy-dependencies', '-DincludeScope=runtime', `-DoutputDirectory=${target}`];
    return run(maven, ['-q', '-B', '-f', pom, ...goal]);
  });
  return join(folder, '*');
}

/** Unpacks Debian packages, with the libraries that this machine lacks, using package lists of our own. */
async function unpackDebianPackages(folder: string, packages: string[], remedy: string): Promise<void> {
  const apt = findProgram('apt-get');
  if (!apt) throw new StackError(`Missing prerequisite, and no apt-get here to fetch it with. ${remedy}`);
  const state = join(folder, 'apt');
  const archives = join(state, 'archives');
  for (const path of [join(state, 'lists'), archives]) await mkdir(join(path, 'partial'), { recursive: true });
  // Hooks in the machine's own apt settings clean the system's cache, which is not ours to touch.
  const noHooks = join(state, 'apt.conf');
  await writeFile(noHooks, '#clear APT::Update::Post-Invoke;\n#clear APT::Update::Post-Invoke-Success;\n');
  const settings = [`Dir::State::Lists=${state}/lists`, `Dir::Cache=${state}`, 'Debug::NoLocking=1'];
  const options = ['-qq', '-c', noHooks, ...settings.flatMap((setting) => ['-o', setting])];
  await run(apt, [...options, 'update']);
  await run(apt, [...options, 'install', '--download-only', '--reinstall', '--no-install-recommends', ...packages]);
  for (const name of await readdir(archives)) {
    if (name.endsWith('.deb')) await run('dpkg', ['-x', join(archives, name), folder]);
  }
  await rm(state, { recursive: true });
}

async function debianProgram(name: string, bundle: string, packages: string[], remedy: string): Promise<Program> {
  const installed = findProgram(name);
  if (installed) return { path: installed, env: process.env };
  const folder = await cached(bundle, bundle, (target) => unpackDebianPackages(target, packages, remedy));
  const triplet = `${process.arch === 'arm64' ? 'aarch64' : 'x86_64'}-linux-gnu`;
  const within = (...paths: string[]) => paths.map((path) => join(folder, path));
  const libraries = within(`usr/lib/${triplet}`, `lib/${triplet}`, `usr/lib/${triplet}/pulseaudio`).join(delimiter);
  // Chromium's entry in usr/bin is a script that works only where the package is installed.
  const path = findProgram(name, within('usr/lib/chromium', 'usr/bin', 'usr/sbin'));
  if (!path) throw new StackError(`Missing prerequisite: the package for ${bundle} holds no ${name}. ${remedy}`);
  const [plugins] = within(`usr/lib/${triplet}/libmariadb3/plugin`);
  return { path, env: { ...process.env, LD_LIBRARY_PATH: libraries, MARIADB_PLUGIN_DIR: plugins } };
}

export function mariadb(name: 'mariadbd' | 'mariadb' | 'mariadb-install-db'): Promise<Program> {
  const packages = ['mariadb-server-core', 'mariadb-client-core'];
  return debianProgram(name, 'mariadb', packages, 'Install MariaDB 10.11 or later (macOS: brew install mariadb).');
}

export function kcat(): Promise<Program> {
  return debianProgram('kcat', 'kcat', ['kcat'], 'Install kcat (macOS: brew install kcat).');
}

export function chromium(): Promise<Program> {
  return debianProgram('chromium', 'chromium', ['chromium'], 'Install Chromium, as `chromium` on the PATH.');
}

export function promtool(): Promise<Program> {
  return debianProgram('promtool', 'prometheus', ['prometheus'], 'Install promtool (macOS: brew install prometheus).');
}

export function pngquant(): Promise<Program> {
  return debianProgram('pngquant', 'pngquant', ['pngquant'], 'Install pngquant (macOS: brew install pngquant).');
}

/** A folder that holds the typeface Inter, so that a screenshot looks the same wherever it is taken. */
export function interFont(): Promise<string> {
  return cached('inter', 'the typeface Inter', (target) =>
    unpackDebianPackages(target, ['fonts-inter'], 'Take the screenshot on Debian.'),
  );
}

/** A Python that has pyte, a terminal emulator. */
export async function terminalPython(): Promise<Program> {
  const path = requireProgram('python3', 'The tests emulate a terminal with pyte (Debian: apt install python3-pip).');
  const folder = await cached('pyte', 'pyte', (target) =>
    run(path, ['-m', 'pip', 'install', '--quiet', '--only-binary=:all:', '--target', target, 'pyte==0.8.2']),
  );
  return { path, env: { ...process.env, PYTHONPATH: folder } };
}

/** A Python that has pyarrow, pandas and Apache Avro. */
export async function python(): Promise<Program> {
  const path = requireProgram('python3', 'The tests read Parquet with pyarrow (Debian: apt install python3-pip).');
  const packages = ['pyarrow>=21', 'pandas>=2.2', 'avro>=1.12'];
  const folder = await cached('python', 'pyarrow, pandas and Avro', (target) =>
    run(path, ['-m', 'pip', 'install', '--quiet', '--only-binary=:all:', '--target', target, ...packages]),
  );
  return { path, env: { ...process.env, PYTHONPATH: folder } };
}

/** A Python that has the official YTsaurus client, with its binding for binary YSON. */
export async function ytPython(): Promise<Program> {
  const path = requireProgram('python3', 'The tests run the YTsaurus client (Debian: apt install python3-pip).');
  const packages = ['ytsaurus-client==0.13.55', 'ytsaurus-yson==0.4.10'];
  const folder = await cached('ytsaurus', 'the YTsaurus client', (target) =>
    run(path, ['-m', 'pip', 'install', '--quiet', '--only-binary=:all:', '--target', target, ...packages]),
  );
  return { path, env: { ...process.env, PYTHONPATH: folder } };
}

/** A Python that has DuckDB. */
export async function duckdbPython(): Promise<Program> {
  const path = requireProgram('python3', 'The benchmark reads Parquet with DuckDB (Debian: apt install python3-pip).');
  const folder = await cached('duckdb', 'DuckDB', (target) =>
    run(path, ['-m', 'pip', 'install', '--quiet', '--only-binary=:all:', '--target', target, 'duckdb==2.0.1']),
  );
  return { path, env: { ...process.env, PYTHONPATH: folder } };
}

export const SPARK_VERSION = '4.3.0';

/** A Python that has pyspark, with the Kafka connector among its jars. */
export async function sparkPython(): Promise<Program> {
  const path = requireProgram('python3', 'The benchmark runs pyspark (Debian: apt install python3-pip).');
  const home = dirname(dirname(realpathSync(await java())));
  const folder = await cached(`spark-${SPARK_VERSION}`, 'Apache Spark (about 500 MB)', async (target) => {
    const maven = requireProgram('mvn', "Spark's connector is fetched with Maven (Debian: apt install maven).");
    const pom = fileURLToPath(new URL('spark-pom.xml', import.meta.url));
    await run(path, ['-m', 'pip', 'install', '--quiet', '--target', target, `pyspark==${SPARK_VERSION}`]);
    // pyspark has the connector's other dependencies.
    const lacking = 'spark-sql-kafka-0-10_2.13,spark-token-provider-kafka-0-10_2.13,kafka-clients,commons-pool2';
    const goal = ['dependency:copy-dependencies', `-DincludeArtifactIds=${lacking}`];
    const settings = [`-Dspark.version=${SPARK_VERSION}`, `-DoutputDirectory=${join(target, 'pyspark/jars')}`];
    await run(maven, ['-q', '-B', '-f', pom, ...goal, ...settings]);
  });
  const spark = { SPARK_HOME: join(folder, 'pyspark'), PYSPARK_PYTHON: path, JAVA_HOME: home };
  return { path, env: { ...process.env, ...spark, PYTHONPATH: folder } };
}
