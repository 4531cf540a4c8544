//! The monomorphic, first-order, scalar control-flow IR.
//!
//! **Scalar.** A variable holds one machine value. Tuples, structs, optionals and small enums are spread over
//! several variables, one for each of [`Types::slots`]; cells, nodes and collection rows hold flat lists of slots.
//!
//! **First-order.** A function type is an enum whose constructors are the closures of that type and whose fields are
//! their captures. Calling a closure calls a generated function that switches on the constructor.
//!
//! **SSA.** Each variable is defined once, by a block parameter or an instruction that dominates its uses. Block 0
//! is the entry; its parameters are the function's, and nothing jumps to it. Only [`Exit::Jump`] passes arguments, so
//! the targets of a branch or a switch have no parameters. An `inout` parameter is passed by value, and its final
//! value follows the declared results. A tail call is a call whose results reach a return through nothing but jumps.
//!
//! **No ownership.** Lowering copies variables freely and frees nothing. The analysis adds [`Op::Memory`] and
//! [`Exit::TailCall`], and may then define a variable on several paths.

mod fold;
mod graph;
mod memory;
mod op;
mod print;
mod signature;
mod types;
mod verify;

pub use graph::{Graph, reverse_postorder};
pub use memory::{Memory, Opening};
pub use op::{Builtin, Cause, Compare, Constant, FloatOp, IntOp, Mode, Op, Stream};
pub use print::{print, print_function};
pub use types::{
    Constructor, EnumDef, EnumId, FieldClaim, FieldDef, GroupWay, RecordDef, RecordId, Type, TypeId, Types,
};
pub use verify::{verify, verify_types};

use crate::span::Span;

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}
pub(crate) use ids;

ids! {
    /// An index into [`Program::functions`].
    FuncId,
    /// An index into [`Function::blocks`].
    BlockId,
    /// An index into [`Function::vars`].
    Var,
    /// An index into [`Program::strings`].
    StrId,
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub types: Types,
    pub functions: Vec<Function>,
    /// String literals, each once.
    pub strings: Vec<String>,
    /// The rows of [`Op::Literal`] arrays, slot after slot. Only `Int`, `Float` and `Str` constants occur.
    pub literals: Vec<Vec<Constant>>,
    /// The type of each slot of the program's constants.
    pub globals: Vec<TypeId>,
    /// The C name of each `extern fn`.
    pub externs: Vec<String>,
    /// Takes and gives nothing. It computes the constants, then runs `main` or the chosen test.
    pub entry: FuncId,
}

#[derive(Clone, Debug, Default)]
pub struct Function {
    /// As the user would write it, with module and type arguments: `list::map<int, str>`.
    pub name: String,
    /// The function's name in the source.
    pub span: Span,
    /// False for what the compiler generates: the entry, closure dispatch, constants' initialisers.
    pub written: bool,
    /// The parameters as declared. A closure's captures are in none of them.
    pub declared: Vec<Parameter>,
    /// Where `@inplace` stands, if it does.
    pub inplace: Option<Span>,
    pub results: Vec<TypeId>,
    pub vars: Vec<VarInfo>,
    pub blocks: Vec<Block>,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub span: Span,
    pub inout: bool,
    /// Where `@unique` stands, if it does.
    pub unique: Option<Span>,
    /// Which of the entry block's parameters hold it.
    pub slots: std::ops::Range<usize>,
}

#[derive(Clone, Copy, Debug)]
pub struct VarInfo {
    /// A type that is its own only slot. A pointer may be nil whatever its type.
    pub ty: TypeId,
    /// Where the source first gives the value a name, for explanations.
    pub name: Option<Span>,
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub params: Vec<Var>,
    pub insts: Vec<Inst>,
    pub exit: Exit,
    /// The source of `exit`.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Inst {
    pub op: Op,
    pub args: Vec<Var>,
    pub results: Vec<Var>,
    /// The expression or statement that it comes from. A stop is reported at its start.
    pub span: Span,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Exit {
    Jump(BlockId, Vec<Var>),
    Branch {
        condition: Var,
        yes: BlockId,
        no: BlockId,
    },
    /// On an `Int` or a `Byte`, or on the constructor of a boxed enum that is not nil. Without a default, the cases
    /// are exhaustive.
    Switch {
        value: Var,
        cases: Vec<(i64, BlockId)>,
        default: Option<BlockId>,
    },
    Return(Vec<Var>),
    /// A call that must use no stack.
    TailCall(FuncId, Vec<Var>),
    /// Control never gets here. It follows `panic` and `exit`.
    #[default]
    Unreachable,
}

impl Program {
    pub fn function(&self, id: FuncId) -> &Function {
        &self.functions[id.index()]
    }

    pub fn function_ids(&self) -> impl Iterator<Item = FuncId> + use<> {
        (0..self.functions.len()).map(FuncId::new)
    }
}

impl Function {
    pub fn params(&self) -> &[Var] {
        &self.blocks[0].params
    }

    pub fn ty(&self, var: Var) -> TypeId {
        self.vars[var.index()].ty
    }

    pub fn new_var(&mut self, ty: TypeId) -> Var {
        self.vars.push(VarInfo { ty, name: None });
        Var::new(self.vars.len() - 1)
    }

    /// A new variable with the type and the name of another.
    pub fn copy_var(&mut self, var: Var) -> Var {
        self.vars.push(self.vars[var.index()]);
        Var::new(self.vars.len() - 1)
    }

    /// Whether it has `@inplace` or a `@unique` parameter.
    pub fn has_claims(&self) -> bool {
        self.inplace.is_some() || self.declared.iter().any(|parameter| parameter.unique.is_some())
    }

    pub fn new_block(&mut self) -> BlockId {
        self.blocks.push(Block::default());
        BlockId::new(self.blocks.len() - 1)
    }

    pub fn block(&self, id: BlockId) -> &Block {
        &self.blocks[id.index()]
    }

    pub fn block_mut(&mut self, id: BlockId) -> &mut Block {
        &mut self.blocks[id.index()]
    }

    pub fn block_ids(&self) -> impl DoubleEndedIterator<Item = BlockId> + use<> {
        (0..self.blocks.len()).map(BlockId::new)
    }

    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.iter().flat_map(|block| &block.insts)
    }

    /// Each use of a variable, by an instruction or an exit.
    pub fn uses(&self) -> impl Iterator<Item = Var> {
        let exits = self.blocks.iter().flat_map(|block| block.exit.args());
        self.insts().flat_map(|inst| &inst.args).chain(exits).copied()
    }

    /// Each variable that holds a constant.
    pub fn constants(&self) -> impl Iterator<Item = (Var, Constant)> {
        self.insts().filter_map(|inst| match inst.op {
            Op::Const(constant) => Some((inst.results[0], constant)),
            _ => None,
        })
    }

    /// Each argument of an exit that is a jump, with the parameter that it is passed to.
    pub fn passed_by<'a>(&'a self, exit: &'a Exit) -> impl Iterator<Item = (Var, Var)> {
        let params = if let Exit::Jump(target, _) = exit { &self.block(*target).params[..] } else { &[] };
        exit.args().iter().copied().zip(params.iter().copied())
    }

    /// The same for all its jumps.
    pub fn passed(&self) -> impl Iterator<Item = (Var, Var)> {
        self.blocks.iter().flat_map(|block| self.passed_by(&block.exit))
    }

    /// The functions that it calls, once for each call.
    pub fn callees(&self) -> impl Iterator<Item = FuncId> {
        let calls = self.insts().filter_map(|inst| match inst.op {
            Op::Call(callee) => Some(callee),
            _ => None,
        });
        calls.chain(self.blocks.iter().filter_map(|block| match block.exit {
            Exit::TailCall(callee, _) => Some(callee),
            _ => None,
        }))
    }
}

impl Inst {
    pub fn new(op: Op, args: impl Into<Vec<Var>>, results: impl Into<Vec<Var>>, span: Span) -> Self {
        Inst { op, args: args.into(), results: results.into(), span }
    }
}

impl Exit {
    pub fn args(&self) -> &[Var] {
        match self {
            Exit::Jump(_, args) | Exit::Return(args) | Exit::TailCall(_, args) => args,
            Exit::Branch { condition: var, .. } | Exit::Switch { value: var, .. } => std::slice::from_ref(var),
            Exit::Unreachable => &[],
        }
    }

    pub fn args_mut(&mut self) -> &mut [Var] {
        match self {
            Exit::Jump(_, args) | Exit::Return(args) | Exit::TailCall(_, args) => args,
            Exit::Branch { condition: var, .. } | Exit::Switch { value: var, .. } => std::slice::from_mut(var),
            Exit::Unreachable => &mut [],
        }
    }

    /// Where a branch or a switch leads if it is given this value.
    pub fn target_for(&self, value: i64) -> Option<BlockId> {
        match self {
            Exit::Branch { yes, no, .. } => Some(if value == 0 { *no } else { *yes }),
            Exit::Switch { cases, default, .. } => {
                cases.iter().find(|case| case.0 == value).map(|case| case.1).or(*default)
            }
            _ => None,
        }
    }

    /// Whether it ends the call of its function, and the program goes on.
    pub fn leaves(&self) -> bool {
        matches!(self, Exit::Return(_) | Exit::TailCall(..))
    }

    /// One target for each edge, so a block may come twice.
    pub fn targets(&self) -> impl DoubleEndedIterator<Item = BlockId> {
        let (cases, others): (&[(i64, BlockId)], _) = match self {
            Exit::Jump(target, _) => (&[], [Some(*target), None]),
            Exit::Branch { yes, no, .. } => (&[], [Some(*yes), Some(*no)]),
            Exit::Switch { cases, default, .. } => (cases, [*default, None]),
            Exit::Return(_) | Exit::TailCall(..) | Exit::Unreachable => (&[], [None, None]),
        };
        cases.iter().map(|case| case.1).chain(others.into_iter().flatten())
    }

    pub fn targets_mut(&mut self) -> impl Iterator<Item = &mut BlockId> {
        let (cases, others): (&mut [(i64, BlockId)], _) = match self {
            Exit::Jump(target, _) => (&mut [], [Some(target), None]),
            Exit::Branch { yes, no, .. } => (&mut [], [Some(yes), Some(no)]),
            Exit::Switch { cases, default, .. } => (cases, [default.as_mut(), None]),
            Exit::Return(_) | Exit::TailCall(..) | Exit::Unreachable => (&mut [], [None, None]),
        };
        cases.iter_mut().map(|case| &mut case.1).chain(others.into_iter().flatten())
    }
}
