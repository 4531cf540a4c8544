//! Reusing a dying cell for a later construction of the same shape, without writing the slots that stay the same.
//!
//! An opened cell becomes a *token*, which flows forward until a construction takes it or none can any more. Joins
//! pair up their paths' tokens, with nil for those that a path lacks. A token from outside a loop waits until after it.

use bobbin_frontend::ir::{BlockId, Constant, Exit, Function, Graph, Inst, Memory, Op, TypeId, Types, Var};
use bobbin_frontend::span::Span;
use rustc_hash::{FxHashMap, FxHashSet};

/// More tokens than this would only be spilled.
const MOST_TOKENS: usize = 8;

/// A type, and the first of its constructors that has the same slots as some other in any order.
type Shape = (TypeId, u32);

#[derive(Clone)]
struct Token {
    var: Var,
    shape: Shape,
    /// The variable that each slot still holds the value of, if the cell had this constructor.
    contents: Vec<(u32, u32, Var)>,
    /// How many loops were around it when it was made, or have been all the time since.
    depth: u32,
    origin: Span,
}

/// How many tokens of each shape some path from a point can use.
type Demand = FxHashMap<Shape, usize>;

struct Reuser<'a> {
    function: &'a mut Function,
    types: &'a Types,
    graph: Graph,
    shapes: FxHashMap<(TypeId, u32), Shape>,
    /// The constructor, slot and variable of each read from a cell, unless sharing may have changed its MRB since.
    reads: FxHashMap<Var, Vec<(u32, u32, Var)>>,
    stuck: FxHashSet<Var>,
    origins: &'a mut FxHashMap<Span, Span>,
}

/// `origins` gets the place of the dying cell for the place of each construction that may reuse one.
pub fn reuse_cells(function: &mut Function, types: &Types, origins: &mut FxHashMap<Span, Span>) {
    let has = |wanted: fn(&Op) -> bool| function.insts().any(|inst| wanted(&inst.op));
    if !has(|op| matches!(op, Op::Construct(_))) || !has(|op| matches!(op, Op::Memory(Memory::Open(_)))) {
        return;
    }
    let shared = function.insts().filter(|inst| inst.op == Op::Memory(Memory::Share)).map(|inst| inst.args[0]);
    let stuck: FxHashSet<Var> = shared.filter(|&var| types.is_cell(function.ty(var))).collect();
    let mut reuser = Reuser {
        graph: Graph::new(function),
        reads: reads(function, &stuck),
        stuck,
        function,
        types,
        shapes: FxHashMap::default(),
        origins,
    };
    let demands = reuser.demands();
    let depths = reuser.graph.loop_depths();
    let mut leaving: Vec<Vec<Token>> = vec![Vec::new(); demands.len()];
    for id in reuser.graph.order().to_vec() {
        let mut tokens = reuser.join(id, &leaving);
        for token in &mut tokens {
            token.depth = token.depth.min(depths[id.index()]);
        }
        leaving[id.index()] = reuser.block(id, tokens, &demands, &depths);
    }
}

fn reads(function: &Function, stuck: &FxHashSet<Var>) -> FxHashMap<Var, Vec<(u32, u32, Var)>> {
    let mut reads = FxHashMap::<Var, Vec<_>>::default();
    for inst in function.insts() {
        if let Op::Field { constructor, slot } = inst.op
            && !stuck.contains(&inst.results[0])
        {
            reads.entry(inst.args[0]).or_default().push((constructor, slot, inst.results[0]));
        }
    }
    reads
}

impl Reuser<'_> {
    fn shape(&mut self, ty: TypeId, constructor: u32) -> Shape {
        if !self.shapes.contains_key(&(ty, constructor)) {
            let mut firsts = FxHashMap::default();
            for index in 0..self.types.enum_def(ty).constructors.len() as u32 {
                let size = |slot| match slot {
                    TypeId::FLOAT => TypeId::INT,
                    TypeId::BOOL => TypeId::BYTE,
                    _ => slot,
                };
                let mut slots: Vec<TypeId> = self.types.cell_slots(ty, index).into_iter().map(size).collect();
                slots.sort();
                self.shapes.insert((ty, index), (ty, *firsts.entry(slots).or_insert(index)));
            }
        }
        self.shapes[&(ty, constructor)]
    }

    /// Takes a demand back over an instruction.
    fn step_back(&mut self, inst: &Inst, demand: &mut Demand) {
        match inst.op {
            Op::Construct(constructor) => {
                *demand.entry(self.shape(self.function.ty(inst.results[0]), constructor)).or_default() += 1;
            }
            Op::Memory(Memory::Open(ref opening)) => {
                let shape = self.shape(self.function.ty(inst.args[0]), opening.constructor);
                demand.entry(shape).and_modify(|count| *count = count.saturating_sub(1));
            }
            _ => {}
        }
    }

    fn demand_after(&self, id: BlockId, demands: &[Demand]) -> Demand {
        let mut demand = Demand::default();
        for target in self.function.block(id).exit.targets().filter(|&target| !self.graph.is_back_edge(id, target)) {
            for (&shape, &count) in demands[target.index()].iter().filter(|entry| *entry.1 > 0) {
                demand.insert(shape, count.min(MOST_TOKENS).max(demand.get(&shape).copied().unwrap_or(0)));
            }
        }
        demand
    }

    /// At the start of each block.
    fn demands(&mut self) -> Vec<Demand> {
        let mut demands = vec![Demand::default(); self.function.blocks.len()];
        for id in self.graph.order().to_vec().into_iter().rev() {
            let mut demand = self.demand_after(id, &demands);
            let insts = std::mem::take(&mut self.function.block_mut(id).insts);
            for inst in insts.iter().rev() {
                self.step_back(inst, &mut demand);
            }
            (demands[id.index()], self.function.block_mut(id).insts) = (demand, insts);
        }
        demands
    }

    /// The tokens that a block starts with. Those that differ between its predecessors become its parameters.
    fn join(&mut self, id: BlockId, leaving: &[Vec<Token>]) -> Vec<Token> {
        let sources: Vec<BlockId> = self.graph.predecessors(id).to_vec();
        let mut lists: Vec<Vec<Token>> = sources.iter().map(|from| leaving[from.index()].clone()).collect();
        let forward = sources.iter().filter(|&&from| !self.graph.is_back_edge(from, id)).count();
        lists.truncate(forward);
        if forward < 2 {
            return lists.pop().unwrap_or_default();
        }
        let mut tokens: Vec<Token> = lists[0].clone();
        tokens.retain(|token| lists.iter().all(|list| list.iter().any(|other| other.var == token.var)));
        for list in &mut lists {
            for token in &mut tokens {
                token
                    .contents
                    .retain(|held| list.iter().any(|other| other.var == token.var && other.contents.contains(held)));
            }
            list.retain(|other| tokens.iter().all(|token| token.var != other.var));
        }
        while let Some(first) = lists.iter().find_map(|list| list.first()).cloned() {
            let take =
                |list: &mut Vec<Token>| Some(list.remove(list.iter().position(|token| token.shape == first.shape)?));
            let paired: Vec<Option<Token>> = lists.iter_mut().map(take).collect();
            let var = self.function.new_var(TypeId::ADDRESS);
            let contents = self.common_contents(id, &sources, &paired);
            self.function.block_mut(id).params.push(var);
            for (index, &from) in sources.iter().enumerate() {
                let arg = match paired.get(index) {
                    Some(token) => token.as_ref().map_or_else(|| self.nil_token(), |token| token.var),
                    None => var,
                };
                if let Exit::Jump(_, args) = &mut self.function.block_mut(from).exit {
                    args.push(arg);
                }
            }
            tokens.push(Token { var, contents, ..first });
        }
        tokens
    }

    /// What the paired tokens all still hold, as variables of the block that they are passed to.
    fn common_contents(&self, id: BlockId, sources: &[BlockId], paired: &[Option<Token>]) -> Vec<(u32, u32, Var)> {
        let renamed = |(token, &from): (&Option<Token>, &BlockId)| {
            let passed = || self.function.block(from).exit.args().iter().zip(&self.function.block(id).params);
            let names = |&(constructor, slot, var): &(u32, u32, Var)| {
                let params = passed().filter(move |entry| *entry.0 == var).map(|entry| *entry.1);
                params.chain([var]).map(move |name| (constructor, slot, name))
            };
            Some(token.as_ref()?.contents.iter().flat_map(names).collect::<Vec<_>>())
        };
        let mut lists = paired.iter().zip(sources).filter_map(renamed);
        let mut common = lists.next().unwrap_or_default();
        for list in lists {
            common.retain(|held| list.contains(held));
        }
        common.retain(|held| !self.graph.is_header(id) && !self.stuck.contains(&held.2));
        common
    }

    fn nil_token(&mut self) -> Var {
        let nil = self.function.new_var(TypeId::ADDRESS);
        self.function.blocks[0].insts.insert(0, Inst::new(Op::Const(Constant::Nil), [], [nil], self.function.span));
        nil
    }

    /// Frees the usable tokens that exceed a demand, the oldest first.
    fn discard(tokens: &mut Vec<Token>, demand: &Demand, depth: u32, span: Span, out: &mut Vec<Inst>) {
        let mut kept = Demand::default();
        for index in (0..tokens.len()).rev().filter(|&index| tokens[index].depth >= depth).collect::<Vec<_>>() {
            let shape = tokens[index].shape;
            let count = kept.entry(tokens[index].shape).or_default();
            *count += 1;
            if *count > demand.get(&shape).copied().unwrap_or(0) {
                let discard = Memory::Discard { ty: shape.0, constructor: shape.1 };
                out.push(Inst::new(Op::Memory(discard), [tokens.remove(index).var], [], span));
            }
        }
    }

    fn block(&mut self, id: BlockId, mut tokens: Vec<Token>, demands: &[Demand], depths: &[u32]) -> Vec<Token> {
        let insts = std::mem::take(&mut self.function.block_mut(id).insts);
        let span = self.function.block(id).span;
        let depth = depths[id.index()];
        let after = self.demand_after(id, demands);
        let mut out = Vec::new();
        let (mut demand, mut wanted) = (after.clone(), Vec::new());
        for inst in insts.iter().rev() {
            let before = demand.values().sum::<usize>();
            self.step_back(inst, &mut demand);
            wanted.push(demand.values().sum::<usize>() < before);
        }
        Self::discard(&mut tokens, &demands[id.index()], depth, span, &mut out);
        for (mut inst, wanted) in insts.into_iter().zip(wanted.into_iter().rev()) {
            match inst.op {
                Op::Memory(Memory::Open(ref opening)) if wanted && tokens.len() < MOST_TOKENS => {
                    let cell = inst.args[0];
                    let var = self.function.new_var(TypeId::ADDRESS);
                    let shape = self.shape(self.function.ty(cell), opening.constructor);
                    let origin = self.function.vars[cell.index()].name.unwrap_or(inst.span);
                    let mut contents = self.reads.get(&cell).cloned().unwrap_or_default();
                    contents.retain(|read| read.0 == opening.constructor);
                    tokens.push(Token { var, shape, contents, depth, origin });
                    inst.results.push(var);
                }
                Op::Construct(constructor) => self.construct(&mut inst, constructor, &mut tokens, depth),
                _ => {}
            }
            out.push(inst);
        }
        // A jump back keeps only what is waiting for the end of that loop.
        let least = match self.function.block(id).exit {
            Exit::Jump(target, _) if self.graph.is_back_edge(id, target) => depths[target.index()],
            _ => depth,
        };
        Self::discard(&mut tokens, &after, least, span, &mut out);
        self.function.block_mut(id).insts = out;
        tokens
    }

    /// Takes the token that leaves most slots unchanged, and of those the newest.
    fn construct(&mut self, inst: &mut Inst, constructor: u32, tokens: &mut Vec<Token>, depth: u32) {
        let shape = self.shape(self.function.ty(inst.results[0]), constructor);
        let unchanged = |token: &Token| -> Vec<u32> {
            (0..)
                .zip(&inst.args)
                .filter(|&(slot, &arg)| token.contents.contains(&(constructor, slot, arg)))
                .map(|entry| entry.0)
                .collect()
        };
        let usable = (0..tokens.len()).filter(|&index| tokens[index].shape == shape && tokens[index].depth >= depth);
        if let Some(index) = usable.max_by_key(|&index| unchanged(&tokens[index]).len()) {
            let token = tokens.remove(index);
            inst.op = Op::Memory(Memory::Reuse { constructor, certain: false, unchanged: unchanged(&token) });
            inst.args.insert(0, token.var);
            self.origins.entry(inst.span).or_insert(token.origin);
        }
    }
}
