//! Runs the memory analyses for the editor: they give the inlay hints, and the errors of attributes that do not hold.

use std::sync::Arc;
use std::sync::mpsc::Receiver;

use lsp_server::{Connection, ErrorCode, RequestId, Response};
use serde_json::{Value, json};

use super::workspace::{OWN, Snapshot};
use super::{guarded, protocol, send};
use crate::explain::{Explanation, Hint};

pub struct Job {
    pub snapshot: Arc<Snapshot>,
    /// A request for the hints in a range.
    pub hints: Option<(RequestId, Value)>,
}

pub fn serve(client: &Connection, jobs: Receiver<Job>) {
    for Job { snapshot, hints: request } in jobs {
        let hints = (!snapshot.is_outdated()).then(|| snapshot.hints.get_or_init(|| analyse(client, &snapshot)));
        let Some((id, range)) = request else { continue };
        send(
            client,
            match hints {
                Some(hints) => Response::new_ok(id, inlay_hints(&snapshot, hints, &range)),
                None => Response::new_err(id, ErrorCode::ContentModified as i32, "the file has changed".into()),
            },
        );
    }
}

fn analyse(client: &Connection, snapshot: &Snapshot) -> Vec<Hint> {
    let explain = || Explanation::of(&snapshot.checked).map(|explanation| explanation.hints(OWN));
    let outcome = snapshot.checked.program.as_ref().and_then(|_| guarded(explain));
    outcome.and_then(|hints| hints.inspect_err(|errors| snapshot.publish(client, errors)).ok()).unwrap_or_default()
}

fn inlay_hints(snapshot: &Snapshot, hints: &[Hint], range: &Value) -> Vec<Value> {
    let file = snapshot.file();
    let wanted = protocol::offset(file, &range["start"])..=protocol::offset(file, &range["end"]);
    let inlay = |hint: &Hint| json!({"position": protocol::position(file, hint.span.end), "label": hint.label, "tooltip": hint.tooltip, "paddingLeft": true});
    hints.iter().filter(|hint| wanted.contains(&hint.span.end)).map(inlay).collect()
}
