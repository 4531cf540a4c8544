//! Writing to a map under a key that has just been looked up, without looking it up again.

use bobbin_frontend::ir::{
    Block, BlockId, Builtin, Compare, Constant, Exit, Function, Inst, Op, Type, TypeId, Types, Var,
};
use rustc_hash::FxHashSet;

use super::blocks::expand_insts;

/// Turns such an `Add` into a `Find`, which value numbering may remove, and a `Set` of the row if there is one.
pub fn overwrite_found_rows(function: &mut Function, types: &Types) -> bool {
    let mut found = FxHashSet::<Vec<Var>>::default();
    expand_insts(function, |function, _, current, inst| {
        let map = inst.args.first().map(|&first| types.get(function.ty(first)));
        let keys = if let Some(Type::Map(key, _)) = map { types.slots(*key).len() } else { 0 };
        if inst.op == Op::Builtin(Builtin::Find) && keys > 0 {
            found.insert(inst.args[1..].to_vec());
        } else if inst.op == Op::Builtin(Builtin::Add) && keys > 0 && found.contains(&inst.args[1..=keys]) {
            return expand(function, current, inst, keys);
        }
        function.block_mut(current).insts.push(inst);
        current
    })
}

/// Ends a block with the two ways to add a row, and gives the block in which they join.
fn expand(function: &mut Function, from: BlockId, mut add: Inst, keys: usize) -> BlockId {
    let (span, whole) = (add.span, add.results[0]);
    let [index, zero, is_there] = [TypeId::INT, TypeId::INT, TypeId::BOOL].map(|ty| function.new_var(ty));
    let [yes, no, join] = [(); 3].map(|()| function.new_block());
    let mut map = add.args[0];
    for (slot, &value) in (0..).zip(&add.args[1..]).skip(keys) {
        let changed = function.copy_var(whole);
        function.block_mut(yes).insts.push(Inst::new(Op::Set(slot), [map, index, value], [changed], span));
        map = changed;
    }
    let block = function.block_mut(from);
    block.insts.extend([
        Inst::new(Op::Builtin(Builtin::Find), &add.args[..=keys], [index], span),
        Inst::new(Op::Const(Constant::Int(0)), [], [zero], span),
        Inst::new(Op::Compare(Compare::GreaterEqual), [index, zero], [is_there], span),
    ]);
    (block.exit, block.span) = (Exit::Branch { condition: is_there, yes, no }, span);
    add.results[0] = function.copy_var(whole);
    *function.block_mut(no) =
        Block { params: vec![], exit: Exit::Jump(join, add.results.clone()), insts: vec![add], span };
    (function.block_mut(yes).exit, function.block_mut(yes).span) = (Exit::Jump(join, vec![map]), span);
    function.block_mut(join).params = vec![whole];
    join
}
