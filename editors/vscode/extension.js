// Starts `bobbin lsp` for Bobbin files.
const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

const server = { command: workspace.getConfiguration("bobbin").get("path", "bobbin"), args: ["lsp"] };
const client = new LanguageClient("bobbin", "Bobbin", server, { documentSelector: ["bobbin"] });

/** @returns {Promise<void>} */
exports.activate = () => client.start();

/** @returns {Promise<void>} */
exports.deactivate = () => client.stop();
