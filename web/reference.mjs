// Prints the module's reference as Markdown, for tools/reference.

import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const { config } = ts.readConfigFile(here('tsconfig.json'), ts.sys.readFile);
const { options } = ts.parseJsonConfigFileContent(config, ts.sys, here('.'));
const program = ts.createProgram([here('player/mvd.js')], options);
const checker = program.getTypeChecker();
const WHOLE = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseSingleQuotesForStringLiteralType;

const oneLine = (parts) => ts.displayPartsToString(parts).replace(/\s+/g, ' ').trim();
const typeText = (type, flags = 0) => checker.typeToString(type, undefined, WHOLE | flags).replace(/<ArrayBuffer\w*>/g, '');
const signatureText = (signature) => checker.signatureToString(signature, undefined, WHOLE).replace(/<ArrayBuffer\w*>/g, '');

/** Of a symbol or a signature: its comment, and what that says of each parameter. */
function wordsOf(thing) {
  const notes = (thing.parameters ?? []).map((each) => [each.name, oneLine(each.getDocumentationComment(checker))]);
  const said = notes.filter(([, note]) => note).map(([name, note]) => `\`${name.replace(/^__\d+$/, 'options')}\`: ${note}`);
  return [oneLine(thing.getDocumentationComment(checker)), ...said].join(' ').trim();
}

function item(symbol, prefix = '') {
  const type = checker.getTypeOfSymbol(symbol);
  const [call] = type.getCallSignatures();
  const optional = symbol.flags & ts.SymbolFlags.Optional;
  const field = optional ? `?: ${typeText(type).replace(' | undefined', '')}` : `: ${typeText(type)}`;
  const head = call ? signatureText(call) : field;
  return `- \`${prefix}${symbol.name}${head}\` ${wordsOf(call ?? symbol)}`.trim();
}

/** What is inherited, private, or marked as internal is left out. */
function membersOf(type, prefix) {
  return type.getProperties().filter((each) => each.declarations?.[0].getSourceFile().fileName.includes('/player/') &&
    !/^(#|prototype$)/.test(each.name) && !each.getJsDocTags().some(({ name }) => name === 'internal')).map(
    (each) => item(each, prefix));
}

function section(exported) {
  const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
  const declared = checker.getDeclaredTypeOfSymbol(symbol);
  if (symbol.flags & ts.SymbolFlags.Function) return [item(symbol)];
  if (symbol.flags & ts.SymbolFlags.Class) {
    const [make] = checker.getTypeOfSymbol(symbol).getConstructSignatures();
    const making = `- \`new ${symbol.name}${signatureText(make).replace(/: \w+$/, '')}\` ${wordsOf(make)}`;
    return [wordsOf(symbol), '', making,
      ...membersOf(checker.getTypeOfSymbol(symbol), `${symbol.name}.`), ...membersOf(declared, '')];
  }
  const isRecord = declared.flags & ts.TypeFlags.Object && !checker.isTupleType(declared);
  const words = wordsOf(declared.aliasSymbol ?? declared.symbol ?? symbol);
  return [words, '', ...isRecord ? membersOf(declared, '') : [`\`${typeText(declared, ts.TypeFormatFlags.InTypeAlias)}\``]];
}

const all = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(here('player/mvd.js'))));
const rank = (each) => ['Player', 'Painter', 'ViewTexture', 'Restorer', 'Frame', 'Settings'].indexOf(each.name) >>> 0;
all.sort((a, b) => rank(a) - rank(b));
for (const each of all) console.log([`## ${each.name}`, '', ...section(each), ''].map((line) => line.trimEnd()).join('\n'));
