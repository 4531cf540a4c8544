//! A small client of the language server, for tests and benchmarks. It panics if the server breaks the protocol.

use std::ffi::OsStr;
use std::io::BufReader;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

pub struct Client {
    server: Child,
    output: BufReader<ChildStdout>,
    folder: tempfile::TempDir,
    counter: i32,
}

impl Client {
    pub fn start(bobbin: impl AsRef<OsStr>) -> Client {
        let mut server = Command::new(bobbin).arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(server.stdout.take().unwrap());
        let mut client = Client { server, output, folder: tempfile::tempdir().unwrap(), counter: 0 };
        client.request("initialize", json!({"capabilities": {}})).unwrap();
        client.notify("initialized", json!({}));
        client
    }

    pub fn uri(&self, name: &str) -> String {
        format!("file://{}/{name}", self.folder.path().display())
    }

    fn send(&mut self, message: impl Into<Message>) {
        message.into().write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn receive(&mut self) -> Message {
        Message::read(&mut self.output).unwrap().expect("the server has stopped")
    }

    pub fn notify(&mut self, method: &str, parameters: Value) {
        self.send(Notification::new(method.into(), parameters));
    }

    /// The result, or the code of the error.
    pub fn request(&mut self, method: &str, parameters: Value) -> Result<Value, i32> {
        self.counter += 1;
        self.send(Request::new(self.counter.into(), method.into(), parameters));
        loop {
            if let Message::Response(response) = self.receive() {
                return response.response_result.map_err(|error| error.code);
            }
        }
    }

    pub fn set(&mut self, name: &str, text: &str) {
        self.counter += 1;
        let document = json!({"uri": self.uri(name), "version": self.counter});
        self.notify("textDocument/didChange", json!({"textDocument": document, "contentChanges": [{"text": text}]}));
    }

    /// The next diagnostics that are published for a file.
    pub fn errors(&mut self, name: &str) -> Vec<Value> {
        loop {
            if let Message::Notification(notification) = self.receive()
                && notification.params["uri"] == self.uri(name)
            {
                return notification.params["diagnostics"].as_array().unwrap().clone();
            }
        }
    }

    /// Asks about the place in `text` that `$` marks.
    pub fn ask(&mut self, method: &str, text: &str) -> Value {
        self.set("main.bob", &text.replace('$', ""));
        let before = text.split('$').next().unwrap();
        let column = before.rsplit('\n').next().unwrap().encode_utf16().count();
        let position = json!({"line": before.matches('\n').count(), "character": column});
        let range = json!({"start": {"line": 0, "character": 0}, "end": position});
        let parameters = json!({"textDocument": {"uri": self.uri("main.bob")}, "position": position, "range": range});
        self.request(&format!("textDocument/{method}"), parameters).unwrap()
    }

    /// How long the server's threads have run, which other work on the machine hardly changes.
    pub fn processor_time(&self) -> Duration {
        let threads = std::fs::read_dir(format!("/proc/{}/task", self.server.id())).unwrap();
        let records = threads.map(|thread| std::fs::read_to_string(thread.unwrap().path().join("schedstat")).unwrap());
        records.map(|record| Duration::from_nanos(record.split(' ').next().unwrap().parse().unwrap())).sum()
    }

    pub fn stop(mut self) {
        self.request("shutdown", Value::Null).unwrap();
        self.notify("exit", Value::Null);
        assert!(self.server.wait().unwrap().success());
    }
}
