// Reads texts as JSON, and writes for each its pieces with their scopes, as VS Code would find them.
const fs = require("fs");
const path = require("path");
const editors = path.join(__dirname, "..", "..", "editors");
const load = require("module").createRequire(path.join(editors, "package.json"));
const oniguruma = load("vscode-oniguruma");
const textmate = load("vscode-textmate");

async function main() {
  await oniguruma.loadWASM(fs.readFileSync(load.resolve("vscode-oniguruma/release/onig.wasm")));
  const [{ scopeName, path: file }] = load("./package.json").contributes.grammars;
  const registry = new textmate.Registry({
    onigLib: Promise.resolve(oniguruma),
    loadGrammar: async () => load(file),
  });
  const grammar = await registry.loadGrammar(scopeName);
  const pieces = (text) => {
    let state = textmate.INITIAL;
    return text.split("\n").flatMap((line) => {
      const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
      state = ruleStack;
      const found = tokens.map((t) => [line.slice(t.startIndex, t.endIndex), t.scopes.slice(1)]);
      return [...found, ["\n", []]];
    });
  };
  console.log(JSON.stringify(JSON.parse(fs.readFileSync(0, "utf8")).map(pieces)));
}

main();
