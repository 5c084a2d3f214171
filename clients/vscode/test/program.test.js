const assert = require("node:assert/strict");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { after, test } = require("node:test");

const { findProgram } = require("../src/program");

const top = fs.mkdtempSync(path.join(os.tmpdir(), "red urchin"));
after(() => fs.rmSync(top, { recursive: true }));

/** @param {string} folder */
function programIn(folder) {
  const file = path.join(top, folder, process.platform === "win32" ? "sfm.exe" : "sfm");
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, "", { mode: 0o755 });
  return file;
}

const [first, second, cargo] = ["first", "second", "home/.cargo/bin"].map(programIn);
const home = path.join(top, "home");
const searchPath = [top, path.dirname(first), path.dirname(second)].join(path.delimiter);

test("the setting comes first, then the PATH, then Cargo's folder", () => {
  assert.equal(findProgram(second, searchPath, home), second);
  assert.equal(findProgram("", searchPath, home), first);
  assert.equal(findProgram("", "", home), cargo);
});

test("the setting may be in quotes, or start from the home folder", () => {
  assert.equal(findProgram(` "${second}" `, "", home), second);
  assert.equal(findProgram(`~/${path.relative(home, cargo)}`, "", home), cargo);
});

test("a wrong setting is reported, even if the PATH has a program", () => {
  for (const setting of [path.join(top, "absent"), top, path.relative(".", first)]) {
    assert.throws(() => findProgram(setting, searchPath, home), /`sfm.path` is .*not the full path/);
  }
});

test("with no program, the error says how to get one", () => {
  const relative = path.relative(".", path.dirname(first));
  assert.throws(() => findProgram("", relative, top), /cargo install.*sfm\.path/);
});
