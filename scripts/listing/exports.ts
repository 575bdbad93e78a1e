// The package's exports, from the built declarations: each name, and each member of all the types that they lead to.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import * as ast from 'typescript/ast';
import { API, type Checker, ModuleKind, type Symbol as Named, SymbolFlags } from 'typescript/sync';

const ROOT = new URL('../../', import.meta.url);
const DIST = fileURLToPath(new URL('dist/', ROOT));
/** Signatures name these, but a user can never hold one. */
const INTERNAL = ['Builder', 'WideInteger'];

export function exportEntries(): string[] {
  const { exports } = JSON.parse(readFileSync(new URL('package.json', ROOT), 'utf8')) as {
    exports: Record<string, string>;
  };
  const modules = Object.entries(exports)
    .filter(([, file]) => file.endsWith('.js'))
    .map(([path, file]) => ({ path, file: fileURLToPath(new URL(file.replace(/\.js$/, '.d.ts'), ROOT)) }));
  const api = new API();
  try {
    const program = api.createProgram(
      modules.map(({ file }) => file),
      { module: ModuleKind.NodeNext, types: [] },
    );
    const { checker } = program.getProject();
    const walk = new Walk(checker);
    const names = modules.flatMap(({ path, file }) => {
      const source = program.getSourceFile(file);
      const module = source && checker.getSymbolAtLocation(source);
      if (!module) throw new Error(`${file} is missing. Run \`npm run build\`.`);
      return checker.getExportsOfModule(module).map((symbol) => {
        walk.follow(symbol);
        const kind = symbol.declarations.some((handle) => isTypeOnly(handle.resolve())) ? 'type ' : '';
        return `export weir${path.slice(1)} ${kind}${symbol.name}`;
      });
    });
    return [...Object.keys(exports).map((path) => `export weir${path.slice(1)}`), ...names, ...walk.entries];
  } finally {
    api.close();
  }
}

function isTypeOnly(node: ast.Node | undefined): boolean {
  if (!node || !ast.isExportSpecifier(node)) return false;
  return node.isTypeOnly || node.parent.parent.getText().startsWith('export type');
}

/** On one line, without comments and without the files that names come from. */
function tidy(text: string): string {
  return text
    .replace(/\/\*.*?\*\/|import\("\.[^"]*"\)\.|^(export )?(declare )?/gs, '')
    .replace(/\s+/g, ' ')
    .trim()
    .replace(/;$/, '');
}

function membersOf(node: ast.Node): readonly ast.Node[] | undefined {
  if (ast.isClassDeclaration(node) || ast.isInterfaceDeclaration(node)) return node.members;
  const type = ast.isVariableDeclaration(node) || ast.isTypeAliasDeclaration(node) ? node.type : undefined;
  return type && ast.isTypeLiteralNode(type) ? type.members : undefined;
}

function nameIn(node: ast.Node): ast.Node | undefined {
  if (ast.isTypeReferenceNode(node)) return node.typeName;
  if (ast.isExpressionWithTypeArguments(node)) return node.expression;
  if (ast.isTypeQueryNode(node)) return node.exprName;
  return ast.isImportTypeNode(node) ? node.qualifier : undefined;
}

class Walk {
  readonly entries: string[] = [];
  private readonly seen = new Set<number>();

  constructor(private readonly checker: Checker) {}

  follow(given: Named): void {
    const symbol = given.flags & SymbolFlags.Alias ? this.checker.getAliasedSymbol(given) : given;
    if (this.seen.has(symbol.id) || symbol.flags & SymbolFlags.TypeParameter || INTERNAL.includes(symbol.name)) return;
    this.seen.add(symbol.id);
    for (const handle of symbol.declarations) {
      const node = handle.path.toLowerCase().startsWith(DIST.toLowerCase()) ? handle.resolve() : undefined;
      if (node) this.list(symbol.name, node);
    }
  }

  private list(name: string, node: ast.Node): void {
    const groups = this.groupsOf(node);
    const members = groups ? groups.flatMap((group) => membersOf(group) ?? []) : membersOf(node);
    const text = node.getText();
    const head = groups
      ? text.split(' extends ')[0]
      : members?.length
        ? text.slice(0, members[0].pos - node.end - 1)
        : text;
    this.entries.push(`declared ${name} is ${tidy(head)}`);
    for (const member of members?.map((each) => tidy(each.getText())) ?? [])
      if (!member.startsWith('private ')) this.entries.push(`declared ${name} has ${member}`);
    for (const part of groups ?? [node]) part.forEachChild((child) => this.followNamesIn(child));
  }

  /** The bases of an interface that only joins others of its own file. A user sees their members, not their names. */
  private groupsOf(node: ast.Node): ast.Node[] | undefined {
    if (!ast.isInterfaceDeclaration(node) || node.members.length > 0) return undefined;
    const bases = node.heritageClauses?.flatMap(({ types }) => types.map((type) => type.getText())) ?? [];
    const groups = node
      .getSourceFile()
      .statements.filter((other) => ast.isInterfaceDeclaration(other) && bases.includes(other.name.text));
    return bases.length > 0 && groups.length === bases.length ? groups : undefined;
  }

  private followNamesIn(node: ast.Node): void {
    // What a conditional type is made of only computes its result, which the tests of row types check.
    if (ast.isConditionalTypeNode(node)) return;
    const name = nameIn(node);
    const symbol = name && this.checker.getSymbolAtLocation(name);
    // `typeof` a variable leads to the options of the parts, which are listed as config.
    if (symbol && (!ast.isTypeQueryNode(node) || symbol.flags & SymbolFlags.Function)) this.follow(symbol);
    node.forEachChild((child) => this.followNamesIn(child));
  }
}
