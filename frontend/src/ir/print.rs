//! The IR as text, for `--emit ir` and for tests.

use std::fmt::Write;

use super::{Constant, Exit, Function, Op, Program, Var};

pub fn print(program: &Program) -> String {
    let function = |(index, function)| format!("f{index} = {}", print_function(program, function));
    program.functions.iter().enumerate().map(function).collect::<Vec<_>>().join("\n")
}

pub fn print_function(program: &Program, function: &Function) -> String {
    let typed =
        |vars: &[Var]| list(vars.iter().map(|&var| format!("v{}: {}", var.0, program.types.name(function.ty(var)))));
    let results = list(function.results.iter().map(|&ty| program.types.name(ty)));
    let mut text = format!("fn {} -> ({results}) {{\n", function.name);
    for (index, block) in function.blocks.iter().enumerate() {
        _ = writeln!(text, "  b{index}({}):", typed(&block.params));
        for inst in &block.insts {
            let equals = if inst.results.is_empty() { "" } else { " = " };
            let line = format!("    {}{equals}{} {}", typed(&inst.results), op(program, &inst.op), vars(&inst.args));
            _ = writeln!(text, "{}", line.trim_end());
        }
        _ = writeln!(text, "    {}", exit(program, &block.exit).trim_end());
    }
    text + "}\n"
}

fn list(parts: impl Iterator<Item = String>) -> String {
    parts.collect::<Vec<_>>().join(", ")
}

fn vars(vars: &[Var]) -> String {
    list(vars.iter().map(|var| format!("v{}", var.0)))
}

fn op(program: &Program, op: &Op) -> String {
    let name = |ty: &super::TypeId| program.types.name(*ty);
    match op {
        Op::Const(Constant::Int(value)) => value.to_string(),
        Op::Const(Constant::Float(bits)) => format!("{:?}", f64::from_bits(*bits)),
        Op::Const(Constant::Str(id)) => format!("{:?}", program.strings[id.index()]),
        Op::Const(constant) => format!("{constant:?}"),
        Op::Int(op) => format!("{op:?}"),
        Op::Float(op) => format!("Float{op:?}"),
        Op::Compare(op) => format!("{op:?}"),
        Op::CompareDeep(op, ty) => format!("Deep{op:?}({})", name(ty)),
        Op::Append(ty) => format!("Append({})", name(ty)),
        Op::Print { ty, stream, newline } => {
            format!("Print{}({}, {stream:?})", if *newline { "Line" } else { "" }, name(ty))
        }
        Op::Snapshot(ty) => format!("Snapshot({})", name(ty)),
        Op::Call(callee) => format!("Call f{}({})", callee.0, program.function(*callee).name),
        Op::Extern(index) => format!("Extern({})", program.externs[*index as usize]),
        Op::Field { constructor, slot } => format!("Field({constructor}.{slot})"),
        Op::Builtin(builtin) => format!("{builtin:?}"),
        Op::Memory(memory) => format!("{memory:?}"),
        _ => format!("{op:?}"),
    }
}

fn exit(program: &Program, exit: &Exit) -> String {
    match exit {
        Exit::Jump(target, args) => format!("jump b{}({})", target.0, vars(args)),
        Exit::Branch { condition, yes, no } => format!("branch v{}, b{}, b{}", condition.0, yes.0, no.0),
        Exit::Switch { value, cases, default } => {
            let cases = cases.iter().map(|(case, target)| format!("{case} => b{}", target.0));
            format!("switch v{}, {}", value.0, list(cases.chain(default.map(|target| format!("_ => b{}", target.0)))))
        }
        Exit::Return(args) => format!("return {}", vars(args)),
        Exit::TailCall(callee, args) => {
            format!("tail call f{}({}) {}", callee.0, program.function(*callee).name, vars(args))
        }
        Exit::Unreachable => "unreachable".to_owned(),
    }
}
