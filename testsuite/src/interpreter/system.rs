//! The built-in functions that reach outside the program: output, arguments, files and stopping.

use bobbin_frontend::span::Range;
use bobbin_frontend::typed::Builtin;

use super::value::Value;
use super::{Flow, Frame, Halt, Machine, builtins};

impl Machine<'_> {
    /// Any built-in that has no `inout` argument.
    pub(super) fn apply_builtin(&mut self, frame: &Frame, builtin: Builtin, arguments: &[Value], at: Range) -> Flow {
        let path = || self.setting.directory.join(arguments[0].str());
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
            Builtin::ReadStdin => {
                decode(std::mem::take(&mut self.unread_stdin), "standard input").map_err(|cause| frame.stop(at, cause))
            }
            Builtin::ReadFile => match std::fs::read(path()) {
                Ok(bytes) => decode(&bytes, arguments[0].str()).map_err(|cause| frame.stop(at, cause)),
                Err(_) => Ok(Value::Nil),
            },
            Builtin::WriteFile => Ok(Value::Bool(std::fs::write(path(), arguments[1].str()).is_ok())),
            _ => {
                let result = builtins::read(builtin, arguments).map_err(|fault| frame.stop(at, fault))?;
                self.spend(result.breadth())?;
                Ok(result)
            }
        }
    }
}

/// UTF-16 if a byte-order mark says so, and otherwise UTF-8.
fn decode(bytes: &[u8], name: &str) -> Result<Value, String> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = bytes.as_chunks();
        let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
        String::from_utf16(&units).ok().filter(|_| odd.is_empty()).ok_or_else(|| format!("{name} is not valid UTF-16"))
    };
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => str::from_utf8(rest).map(String::from).map_err(|error| {
            let line = 1 + rest[..error.valid_up_to()].iter().filter(|&&byte| byte == b'\n').count();
            format!("{name} is not valid UTF-8 on line {line}")
        }),
    };
    text.map(Value::text)
}
