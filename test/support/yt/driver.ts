import type { Call, Command, Reply, Upload } from './command.js';
import { type Cluster, Cypress } from './cypress.js';
import { cypressCommands } from './cypress-commands.js';
import { dynamicTableCommands } from './dynamic-tables.js';
import { Code, fail, HttpError } from './errors.js';
import { Fields } from './fields.js';
import type { Format } from './format.js';
import type { YsonMap } from './model.js';
import { NULL_ID } from './node.js';
import { producerCommands } from './producers.js';
import { isBefore } from './settings.js';
import { staticTableCommands } from './static-tables.js';
import { transactionCommands } from './transaction-commands.js';
import { noSuchTransaction } from './transactions.js';

const COMMANDS = new Map(
  Object.entries({
    ...cypressCommands,
    ...transactionCommands,
    ...staticTableCommands,
    ...dynamicTableCommands,
    ...producerCommands,
  }),
);
const COMMON = ['input_format', 'output_format', 'timeout', 'suppress_transaction_coordinator_sync'];
const MUTATION_MEMORY_MS = 300_000;

export const methodOf = (command: Command) => (command.input ? 'PUT' : command.mutates ? 'POST' : 'GET');

function idIn(parameters: Fields, name: string): string | undefined {
  const id = parameters.string(name, NULL_ID);
  if (!/^[0-9a-f]{1,8}(-[0-9a-f]{1,8}){3}$/i.test(id)) fail(`Error parsing GUID "${id}" in "${name}"`);
  return id === NULL_ID ? undefined : id;
}

/** Runs commands on a cluster. It knows nothing of HTTP but the status of an unknown command. */
export class Driver {
  private readonly mutations = new Map<string, { at: number; outcome: () => Reply }>();

  constructor(readonly cluster: Cluster) {}

  command(name: string): Command {
    const command = COMMANDS.get(name);
    if (command && this.offers(command)) return command;
    throw new HttpError(404, Code.generic, `Command "${name}" is not registered`);
  }

  /** The reply to `GET /api/v4`. A real server lists `push_queue_producer` as taking no input, though it does. */
  describe(): object[] {
    return [...COMMANDS]
      .filter(([, command]) => this.offers(command))
      .map(([name, { input, output, mutates = false, heavy = false }]) => ({
        name,
        input_type: (name !== 'push_queue_producer' && input) || 'null',
        output_type: output ?? (name === 'insert_rows' ? 'null' : 'structured'),
        is_volatile: mutates,
        is_heavy: heavy,
      }));
  }

  open(name: string, given: YsonMap, input: Format, output: Format): Upload {
    const { cluster } = this;
    const command = this.command(name);
    const names = [...COMMON, ...command.parameters, ...(command.replays ? ['mutation_id', 'retry'] : [])];
    const parameters = new Fields(given, `the parameters of "${name}"`).only(names);
    const [transactionId, mutationId] = [idIn(parameters, 'transaction_id'), idIn(parameters, 'mutation_id')];
    const prepare = (): Call => {
      const joins = transactionId !== undefined && name !== 'abort_transaction';
      if (joins && parameters.has('path') && !cluster.transactions.active.has(transactionId)) {
        // A client that takes any code 500 to mean a missing node is wrong here, as on a real server.
        throw noSuchTransaction(transactionId).within('Error resolving path', Code.resolve);
      }
      const cypress = new Cypress(cluster, joins ? cluster.transactions.get(transactionId) : undefined);
      return { cluster, cypress, parameters, input, output };
    };
    cluster.transactions.expire();
    const upload: Upload =
      'open' in command ? command.open(prepare()) : { finish: (body) => command.run(prepare(), body), abandon() {} };
    return {
      abandon: () => upload.abandon(),
      finish: (body) => {
        cluster.transactions.expire();
        try {
          if (!command.replays || mutationId === undefined) return upload.finish(body);
          return this.once(mutationId, parameters.flag('retry'), () => upload.finish(body));
        } catch (error) {
          upload.abandon();
          throw error;
        }
      },
    };
  }

  private offers({ since = 0 }: Command): boolean {
    return !isBefore(this.cluster.settings.version, since);
  }

  /** Repeats the first outcome under an id, a failure included. */
  private once(id: string, retry: boolean, act: () => Reply): Reply {
    const now = performance.now();
    for (const [old, { at }] of this.mutations) {
      if (now - at < MUTATION_MEMORY_MS) break;
      this.mutations.delete(old);
    }
    const known = this.mutations.get(id);
    if (known)
      return retry
        ? known.outcome()
        : fail('Duplicate request is not marked as "retry"', Code.generic, { mutation_id: id });
    let outcome: () => Reply;
    try {
      const reply = act();
      outcome = () => reply;
    } catch (error) {
      outcome = () => {
        throw error;
      };
    }
    this.mutations.set(id, { at: now, outcome });
    return outcome();
  }
}
