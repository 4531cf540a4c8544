//! `bobbin lsp`: the language server, on the same queries as the compiler.
//!
//! This thread parses and checks, which is quick. The memory analyses run on another, so that they never delay the
//! errors for the next keystroke. Each open file is checked as a program of its own, with unsaved imports.

mod analysis;
mod completion;
mod navigation;
mod protocol;
mod workspace;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, RequestId, Response};
use serde_json::{Value, json};

use self::analysis::Job;
use self::workspace::Workspace;

pub fn run() -> Result<(), String> {
    // The command's own hook would end the process.
    drop(std::panic::take_hook());
    let (connection, threads) = Connection::stdio();
    let outcome = std::thread::scope(|scope| {
        let (jobs, waiting) = mpsc::channel();
        let client = &connection;
        scope.spawn(move || bobbin_frontend::with_stack(move || analysis::serve(client, waiting)));
        Server { client, jobs, workspace: Workspace::default() }.serve()
    });
    drop(connection);
    let outcome = outcome.and_then(|()| threads.join().map_err(|error| error.to_string()));
    outcome.map_err(|why| format!("the language server stopped: {why}"))
}

struct Server<'a> {
    client: &'a Connection,
    jobs: mpsc::Sender<Job>,
    workspace: Workspace,
}

/// A client that has gone is noticed when its next message is awaited.
fn send(client: &Connection, message: impl Into<Message>) {
    _ = client.sender.send(message.into());
}

fn publish(client: &Connection, uri: &str, version: &Value, diagnostics: Vec<Value>) {
    let parameters = json!({"uri": uri, "version": version, "diagnostics": diagnostics});
    send(client, Notification::new("textDocument/publishDiagnostics".into(), parameters));
}

/// Runs `work`, so that a bug in the compiler costs one answer and not the session.
fn guarded<Output>(work: impl FnOnce() -> Output) -> Option<Output> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}

impl Server<'_> {
    fn serve(mut self) -> Result<(), String> {
        let capabilities = json!({
            "textDocumentSync": {"openClose": true, "change": 1, "save": true},
            "hoverProvider": true,
            "definitionProvider": true,
            "documentSymbolProvider": true,
            "completionProvider": {"triggerCharacters": [".", ":", "@"]},
            "documentFormattingProvider": true,
            "inlayHintProvider": true,
        });
        let (id, _) = self.client.initialize_start().map_err(|error| error.to_string())?;
        let answer = json!({"capabilities": capabilities, "serverInfo": {"name": "bobbin", "version": env!("CARGO_PKG_VERSION")}});
        self.client.initialize_finish(id, answer).map_err(|error| error.to_string())?;
        loop {
            // Edits that have queued up are checked once, together.
            let message = self.client.receiver.try_recv().or_else(|_| {
                self.refresh();
                self.client.receiver.recv()
            });
            match message.map_err(|_| "the editor left without `shutdown`")? {
                Message::Request(request)
                    if self.client.handle_shutdown(&request).map_err(|error| error.to_string())? =>
                {
                    return Ok(());
                }
                Message::Request(request) => self.request(request),
                Message::Notification(notification) => self.notice(&notification.method, notification.params),
                Message::Response(_) => {}
            }
        }
    }

    fn notice(&mut self, method: &str, parameters: Value) {
        let document = &parameters["textDocument"];
        let uri = document["uri"].as_str().unwrap_or_default();
        let changed = parameters["contentChanges"].as_array().and_then(|changes| changes.last()).unwrap_or(document);
        match (method, changed["text"].as_str()) {
            ("textDocument/didOpen" | "textDocument/didChange", Some(text)) => {
                self.workspace.set(uri, text, &document["version"]);
            }
            ("textDocument/didClose", _) => {
                self.workspace.close(uri);
                publish(self.client, uri, &Value::Null, Vec::new());
            }
            ("textDocument/didSave" | "workspace/didChangeWatchedFiles", _) => self.workspace.invalidate(|_| true),
            _ => {}
        }
    }

    fn refresh(&mut self) {
        for snapshot in self.workspace.check_changed() {
            snapshot.publish(self.client, &snapshot.checked.diagnostics);
            _ = self.jobs.send(Job { snapshot, hints: None });
        }
    }

    fn request(&mut self, request: Request) {
        self.refresh();
        let Request { id, method, params } = request;
        let snapshot = self.workspace.snapshot(params["textDocument"]["uri"].as_str().unwrap_or_default());
        let answer: fn(&mut Workspace, &workspace::Snapshot, u32) -> Option<Value> = match (method.as_str(), &snapshot)
        {
            ("textDocument/inlayHint", Some(snapshot)) => {
                _ = self.jobs.send(Job { snapshot: snapshot.clone(), hints: Some((id, params["range"].clone())) });
                return;
            }
            ("textDocument/inlayHint", None) => |_, _, _| None,
            ("textDocument/hover", _) => |_, snapshot, offset| navigation::hover(snapshot, offset),
            ("textDocument/definition", _) => navigation::definition,
            ("textDocument/documentSymbol", _) => |_, snapshot, _| Some(navigation::symbols(snapshot)),
            ("textDocument/completion", _) => completion::complete,
            ("textDocument/formatting", _) => |_, snapshot, _| protocol::formatting(snapshot.file()),
            _ => return self.refuse(id, ErrorCode::MethodNotFound, format!("{method} is not supported")),
        };
        let result = guarded(|| {
            let snapshot = snapshot?;
            answer(&mut self.workspace, &snapshot, protocol::offset(snapshot.file(), &params["position"]))
        });
        match result {
            Some(result) => send(self.client, Response::new_ok(id, result)),
            None => self.refuse(id, ErrorCode::InternalError, "internal error; please report this as a bug".into()),
        }
    }

    fn refuse(&self, id: RequestId, code: ErrorCode, why: String) {
        send(self.client, Response::new_err(id, code as i32, why));
    }
}
