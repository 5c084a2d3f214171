// Finding the sfm program.

const fs = require("node:fs");
const path = require("node:path");

const HOW_TO_GET_IT =
  "Install it with `cargo install --locked --path .` in sfm's source folder, " +
  "or give its full path in the setting `sfm.path`.";

/**
 * The program's full path. If there is none, the error says what to do.
 * @param {string} setting The user's `sfm.path`, which may be empty.
 * @param {string} searchPath The PATH.
 * @param {string} home The user's home folder.
 * @returns {string}
 */
function findProgram(setting, searchPath, home) {
  // Windows' "Copy as path" adds the quotes.
  const given = setting.trim().replace(/^"(.*)"$/, "$1");
  if (given) {
    const file = /^~[/\\]/.test(given) ? path.join(home, given.slice(2)) : given;
    if (isProgram(file)) return file;
    throw new Error(`The setting \`sfm.path\` is ${given}, which is not the full path of a program. Correct it, or empty it to use the PATH.`);
  }
  // An editor that is started from the desktop may lack the shell's PATH.
  const folders = [...searchPath.split(path.delimiter), path.join(home, ".cargo", "bin")];
  const name = process.platform === "win32" ? "sfm.exe" : "sfm";
  const found = folders.map((folder) => path.join(folder, name)).find(isProgram);
  if (found) return found;
  throw new Error(`The sfm program is not on the PATH, so scripts are coloured but not checked. ${HOW_TO_GET_IT}`);
}

/**
 * A relative path would let whichever folder is open supply the program.
 * @param {string} file
 */
function isProgram(file) {
  try {
    fs.accessSync(file, fs.constants.X_OK);
    return path.isAbsolute(file) && fs.statSync(file).isFile();
  } catch {
    return false;
  }
}

module.exports = { findProgram };
