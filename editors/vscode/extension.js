// @ts-check
// Starts `bobbin lsp` for Bobbin files.
const { LanguageClient } = require("vscode-languageclient/node");

const client = new LanguageClient("bobbin", "Bobbin", { command: "bobbin", args: ["lsp"] }, { documentSelector: ["bobbin"] });

/** @returns {Promise<void>} */
exports.activate = () => client.start();

/** @returns {Promise<void>} */
exports.deactivate = () => client.stop();
