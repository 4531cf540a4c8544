// Starts `bobbin lsp` for Bobbin files.
const { LanguageClient } = require("vscode-languageclient/node");

const server = { command: "bobbin", args: ["lsp"] };
const client = new LanguageClient("bobbin", "Bobbin", server, { documentSelector: ["bobbin"] });

/** @returns {Promise<void>} */
exports.activate = () => client.start();

/** @returns {Promise<void>} */
exports.deactivate = () => client.stop();
