// Runs the grammar in the tokenizer that VS Code uses.
const assert = require("node:assert");
const { readFileSync } = require("node:fs");
const test = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

const onigLib = oniguruma.loadWASM(readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"))).then(() => oniguruma);
const registry = new textmate.Registry({ onigLib, loadGrammar: async () => require("./bobbin.tmLanguage.json") });

// Each line, a piece of it, and how that piece's innermost scope starts.
const CASES = [
  ["#!/usr/bin/env bobbin", "env", "comment.line"],
  ["node Cell { next: Cell? }", "node", "storage.type"],
  ["let node = 1;", "node", "source.bobbin"],
  ["@group(zone) node Größe {}", "zone", "entity.other.attribute-name"],
  ["@group(zone) node Größe {}", "öße", "entity.name.type"],
  ["fn größe<T>(inout x: T) {}", "öße", "entity.name.function"],
  ["/* a /* b */ still */ if", "still", "comment.block"],
  ["/* a /* b */ still */ if", "if", "keyword.control"],
  ['"a {x + 1} // b"', "1", "constant.numeric"],
  ['"a {x + 1} // b"', "b", "string.quoted"],
  ['"\\{x\\} \\u{e9}"', "x", "string.quoted"],
  ['"\\{x\\} \\u{e9}"', "e9", "constant.character.escape"],
  ['"\\q"', "q", "invalid.illegal"],
  ["for i in 0..LIMIT {}", "..", "keyword.operator"],
  ["list::range(0xff, 2.5e-3)", "list", "entity.name.namespace"],
  ["list::range(0xff, 2.5e-3)", "-3", "constant.numeric"],
];

for (const [line, piece, scope] of CASES) {
  test(`${piece} in ${line}`, async () => {
    const grammar = await registry.loadGrammar("source.bobbin");
    const at = line.indexOf(piece);
    const token = grammar.tokenizeLine(line, textmate.INITIAL).tokens.find((token) => at < token.endIndex);
    assert.ok(token.scopes.at(-1).startsWith(scope), token.scopes.join(" "));
  });
}
