//! The built-in functions that reach outside the program: output, arguments, files and stopping.

use bobbin_frontend::span::Range;
use bobbin_frontend::typed::Builtin;
use bobbin_runtime::system::files::decode;

use super::value::Value;
use super::{Flow, Frame, Halt, Machine, builtins};

impl Machine<'_> {
    /// Any built-in that has no `inout` argument.
    pub(super) fn apply_builtin(&mut self, frame: &Frame, builtin: Builtin, arguments: &[Value], at: Range) -> Flow {
        let path = || self.setting.directory.join(arguments[0].str());
        let text = |bytes, source| decode(bytes, source).map(Value::text).map_err(|cause| frame.stop(at, cause));
        match builtin {
            Builtin::Print | Builtin::Println | Builtin::Eprintln => {
                let printed = self.printed(&arguments[0])?;
                let stream = if builtin == Builtin::Eprintln { &mut self.stderr } else { &mut self.stdout };
                stream.extend([printed.as_str(), if builtin == Builtin::Print { "" } else { "\n" }]);
                Ok(Value::unit())
            }
            Builtin::Assert if !arguments[0].bool() => Err(frame.stop(at, "assertion failed")),
            Builtin::Assert | Builtin::Snapshot => Ok(Value::unit()),
            Builtin::Panic => Err(frame.stop(at, arguments[0].str())),
            Builtin::Exit => Err(Halt::Exit(arguments[0].int()).into()),
            Builtin::Args => Ok(Value::array(self.setting.arguments.iter().map(Value::text))),
            Builtin::ReadStdin => text(std::mem::take(&mut self.unread_stdin).to_vec(), "standard input"),
            Builtin::ReadFile => std::fs::read(path()).map_or(Ok(Value::Nil), |bytes| text(bytes, arguments[0].str())),
            Builtin::WriteFile => Ok(Value::Bool(std::fs::write(path(), arguments[1].str()).is_ok())),
            _ => {
                let result = builtins::read(builtin, arguments).map_err(|fault| frame.stop(at, fault))?;
                self.spend(result.breadth())?;
                Ok(result)
            }
        }
    }
}
