// Starts `semantics lsp` for .sem files, and again whenever its settings change.
const fs = require("fs");
const path = require("path");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;
let turn = Promise.resolve(); // so that two restarts never overlap

function command(settings) {
  if (settings.get("path")) return settings.get("path");
  const script = process.platform === "win32" ? "Scripts/semantics.exe" : "bin/semantics";
  const folders = vscode.workspace.workspaceFolders ?? [];
  const local = folders.map((folder) => path.join(folder.uri.fsPath, ".venv", script));
  return local.find(fs.existsSync) ?? "semantics";
}

async function stop() {
  const old = client;
  client = undefined;
  await old?.dispose().catch(() => {}); // it refuses if it never started
}

async function start() {
  if (!vscode.workspace.isTrusted) return;
  const settings = vscode.workspace.getConfiguration("semantics");
  const server = { command: command(settings), args: ["lsp"] };
  client = new LanguageClient("semantics", "Semantics workbench", server, {
    documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "sem" })),
    initializationOptions: { time: settings.get("time"), cases: settings.get("cases") },
  });
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage(
      `Cannot start "${server.command} lsp". Install the workbench, or set semantics.path.`,
    );
  }
}

const restart = () => (turn = turn.then(stop).then(start));

exports.activate = (context) => {
  context.subscriptions.push(
    vscode.workspace.onDidGrantWorkspaceTrust(restart),
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (change.affectsConfiguration("semantics")) restart();
    }),
  );
  return restart();
};

exports.deactivate = () => turn.then(stop);
