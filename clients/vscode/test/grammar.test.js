const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

const { contributes } = require("../package.json");

/** @param {string} file From the extension's folder. */
const read = (file) => fs.readFileSync(path.join(__dirname, "..", file), "utf8");

const wasm = fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"));
const [{ scopeName, path: grammarFile }] = contributes.grammars;
const loading = new textmate.Registry({
  onigLib: oniguruma.loadWASM(wasm).then(() => oniguruma),
  loadGrammar: async () => textmate.parseRawGrammar(read(grammarFile), grammarFile),
}).loadGrammar(scopeName);

/**
 * The pieces of a script whose scope starts so.
 * @param {string} scope
 * @param {string} script
 */
async function marked(scope, script) {
  const grammar = await loading;
  assert.ok(grammar);
  let state = textmate.INITIAL;
  return script.split("\n").flatMap((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    const chosen = tokens.filter(({ scopes }) => scopes.some((own) => own.startsWith(scope)));
    return chosen.map((token) => line.slice(token.startIndex, token.endIndex));
  });
}

test("every word that the parser reserves is marked", async () => {
  const [, list] = read("../../src/syntax/mod.rs").split(/RESERVED_WORDS.*= &\[/);
  const words = Array.from(list.split("]")[0].matchAll(/\w+/g), ([word]) => word);
  assert.ok(words.includes("extends"));
  for (const word of words) {
    const scope = /true|false/.test(word) ? ["constant.language"] : ["keyword", "storage"];
    const found = await Promise.all(scope.map((own) => marked(own, `${word}, ${word}_x, x.${word}`)));
    assert.deepEqual(found.flat(), [word]);
  }
});

test("every rule and setting of a model is marked where it is declared", async () => {
  const rules = [...read("../../src/model/rule.rs").matchAll(/^ {4}\w+ "(\w+)" (\w+) /gm)];
  assert.ok(rules.some(([, name]) => name === "growth"));
  for (const [, name, takes] of rules) {
    const declared = takes === "None" ? name : `${name}(l)`;
    assert.deepEqual(await marked("support.type.rule", `model m { ${declared} = 2 * ${declared} }`), [name]);
  }
  assert.deepEqual(await marked("support.type.rule", "  a -> b: rate(l) = 1\ngrowth(2) == 3"), ["rate"]);
});

test("numbers stop at a range and stay out of names", async () => {
  const numbers = await marked("constant.numeric", "0..100 by 2.5; 1e-5 * sel_50 + .5 + 3. + x1; 0.1..0.2");
  assert.deepEqual(numbers, ["0", "100", "2.5", "1e-5", ".5", "3.", "0.1", "0.2"]);
  assert.deepEqual(await marked("variable.other.property", "0..n; f.se"), ["se"]);
});

test("text and comments hide each other, and end with their line", async () => {
  const script = `"a \\" # b" 'c' “d” # it's "e"\n"open\nlet`;
  assert.equal((await marked("string", script)).join(""), `"a \\" # b"'c'“d”"open`);
  assert.deepEqual(await marked("comment", script), [`# it's "e"`]);
  assert.deepEqual(await marked("storage", script), ["let"]);
});

test("gear, random and observe are keywords only in declarations", async () => {
  const declared = "gear trawl {\n  random R[1..2] ~ walk(0, 1); observe y ~ normal(0, 1)";
  assert.deepEqual(await marked("storage", declared), ["gear", "random", "observe"]);
  assert.deepEqual(await marked("storage", 'f(gear = "net")\nrandom and observe\ngear'), []);
});

test("models and functions are told from other names", async () => {
  const script = "model pêche extends cod { let größe = ln(K) }";
  assert.deepEqual(await marked("entity.name.type", script), ["pêche", "cod"]);
  assert.deepEqual(await marked("entity.name.function", script), ["ln"]);
  assert.deepEqual(await marked("variable", script), ["größe", "K"]);
});
