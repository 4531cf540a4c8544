//! Statements. Each starts a line and ends one, which is what the shrinker cuts by.

use super::function::Writer;
use super::path::are_apart;
use super::types::{INT, Kind, STR, Ty};

impl Writer {
    /// They nest up to `depth` deep. What they declare stays in scope.
    pub fn statements(&mut self, count: usize, depth: usize) -> String {
        (0..count).map(|_| self.statement(depth)).collect()
    }

    fn statement(&mut self, depth: usize) -> String {
        let (ty, size) = (self.any_type(), depth.max(1));
        let made = match self.random.below(if depth == 0 { 17 } else { 24 }) {
            0..=5 => self.assignment(ty, size),
            6 => self.pairing(),
            7..=9 => self.change(size),
            10 => self.exchange(ty),
            11 | 12 => self.random.any(self.functions.clone()).and_then(|callee| {
                let call = self.call(&callee, None, size)?;
                Some(format!("let {}: {} = {call};\n", self.bind(callee.result, false), self.types.name(callee.result)))
            }),
            13 => self.path_to(ty, false).map(|path| {
                let shown = self.show(&path.text, ty);
                self.guarded_statement(&path.guards, shown)
            }),
            14 | 15 if depth > 0 && matches!(self.types.kind(ty), Kind::Enum(_)) => Some(self.dissection(ty)),
            14 if depth > 0 => self.undercut(),
            14..=16 => None,
            17 => self.early_exit(),
            18 | 19 => {
                let (condition, first) = self.scoped(|writer| (writer.condition(1), writer.block(depth)));
                let other =
                    if self.random.percent(40) { format!(" else {{\n{}}}", self.block(depth)) } else { "".into() };
                Some(format!("if {condition} {{\n{first}}}{other}\n"))
            }
            20 => self.path_to(ty, false).map(|path| {
                let matched = self.match_on(&path.text, ty, false, &mut |writer| writer.block(depth));
                self.guarded_statement(&path.guards, matched + "\n")
            }),
            21 => self.walk(depth),
            _ => Some(self.scoped(|writer| writer.repetition(depth))),
        };
        made.unwrap_or_else(|| {
            let mutable = self.random.percent(60);
            self.declaration(ty, mutable, size)
        })
    }

    fn block(&mut self, depth: usize) -> String {
        let count = self.random.between(1, 3);
        self.scoped(|writer| writer.statements(count, depth - 1))
    }

    fn loop_body(&mut self, depth: usize) -> String {
        let outer = std::mem::replace(&mut self.in_loop, true);
        let body =
            self.block(depth) + &self.random.percent(25).then(|| self.early_exit()).flatten().unwrap_or_default();
        self.in_loop = outer;
        body
    }

    pub fn declaration(&mut self, ty: Ty, mutable: bool, size: usize) -> String {
        let value = self.expr(ty, size);
        let pattern = if mutable { self.bind(ty, true) } else { self.pattern(ty, 1, false) };
        format!("{} {pattern}: {} = {value};\n", if mutable { "var" } else { "let" }, self.types.name(ty))
    }

    fn assignment(&mut self, ty: Ty, size: usize) -> Option<String> {
        let path = self.path_to(ty, true)?;
        let place = &path.text;
        let joins = ty == INT || ty == STR || matches!(self.types.kind(ty), Kind::Array(_) | Kind::Set(_));
        let takers =
            self.functions.iter().filter(|function| function.result == ty && function.parameters[0] == (ty, false));
        let taker = self.random.any(takers).filter(|_| ty != INT).cloned();
        let statement = match (self.random.below(6), taker) {
            (0, _) if joins => format!("{place} += {};\n", self.expr(ty, 1)),
            (1, _) if joins => format!("{place} = {place} + {};\n", self.expr(ty, 1)),
            (2 | 3, Some(taker)) => format!("{place} = {};\n", self.call(&taker, Some(place.clone()), 1)?),
            _ => format!("{place} = {};\n", self.expr(ty, size)),
        };
        Some(self.guarded_statement(&path.guards, statement))
    }

    /// Takes apart a new value and keeps both it and its parts. Other values are mostly sticky by the time they are used.
    fn dissection(&mut self, ty: Ty) -> String {
        self.scoped(|writer| {
            let value = writer.literal(ty, 3);
            let whole = writer.bind(ty, false);
            let matched = writer.match_on(&whole, ty, false, &mut |writer| {
                let part = writer.scope[writer.scope.len() - 1].clone();
                let Some(path) = writer.path_to(part.ty, true).filter(|_| part.name != whole) else {
                    return String::new();
                };
                writer.guarded_statement(&path.guards, format!("{} = {};\n", path.text, part.name))
            });
            let rest = writer.assignment(ty, 2).unwrap_or_default() + &writer.show(&whole, ty);
            format!("{{\nlet {whole}: {} = {value};\n{matched}\n{rest}}}\n", writer.types.name(ty))
        })
    }

    /// Reads a node's field and overwrites it, directly or deep in a call, before the value is used.
    fn undercut(&mut self) -> Option<String> {
        let path = self.path(&|_, kind| matches!(kind, Kind::Node(_)), false)?;
        let Kind::Node(fields) = self.types.kind(path.ty).clone() else { return None };
        let (field, ty) = self.random.pick(&fields[1..]);
        let store = format!("holder.{field} = {};", self.literal(ty, 1));
        let cut = if self.random.percent(70) { format!("later(2, || {{ {store} 1 }});") } else { store };
        let node = &path.text;
        let new = self.literal(ty, 2);
        let shown = self.show("read", ty);
        let block = format!(
            "{{\nlet holder = {node};\nholder.{field} = {new};\nlet read = same(holder).{field};\n{cut}\n{shown}println(holder.id);\n}}\n"
        );
        Some(self.guarded_statement(&path.guards, block))
    }

    /// `a.next = b; b.prev = a;`, which is the evidence for a thread.
    fn pairing(&mut self) -> Option<String> {
        let one = self.path(&|_, kind| matches!(kind, Kind::Node(_)), false)?;
        let Kind::Node(fields) = self.types.kind(one.ty).clone() else { return None };
        let mut pointers = fields.iter().filter(|field| *self.types.kind(field.1) == Kind::Optional(one.ty));
        let (forth, back) = (&pointers.next()?.0, &pointers.next_back()?.0);
        let (first, other) = (&one.text, self.expr(one.ty, 2));
        let stores = format!("{{\nlet (a, b) = ({first}, {other});\na.{forth} = b;\nb.{back} = a;\n}}\n");
        Some(self.guarded_statement(&one.guards, stores))
    }

    /// A call of a method that changes a collection.
    fn change(&mut self, size: usize) -> Option<String> {
        let mut path = self.path(&|_, kind| matches!(kind, Kind::Array(_) | Kind::Set(_) | Kind::Map(..)), true)?;
        let place = &path.text;
        let action = match (self.types.kind(path.ty).clone(), self.random.below(10)) {
            (Kind::Array(element), 0) if self.types.is_ordered(element) => ".sort()".into(),
            (Kind::Array(_), 1) => self.random.pick(&[".reverse()", ".pop()"]).into(),
            (Kind::Array(_), 2 | 3) => {
                path.guards.push(format!("{place}.len() > 1"));
                self.random.pick(&[".remove(0)", ".remove(1)", ".swap(0, 1)"]).into()
            }
            (Kind::Array(element), 4) => format!(".insert(0, {})", self.expr(element, size)),
            (Kind::Array(element), _) => format!(".push({})", self.expr(element, size)),
            (Kind::Set(key) | Kind::Map(key, _), 0..=2) => format!(".remove({})", self.atom(key)),
            (Kind::Map(key, value), _) => format!("[{}] = {}", self.expr(key, 1), self.expr(value, size)),
            (Kind::Set(member), _) => format!(".add({})", self.expr(member, size)),
            _ => return None,
        };
        Some(self.guarded_statement(&path.guards, format!("{place}{action};\n")))
    }

    fn exchange(&mut self, ty: Ty) -> Option<String> {
        let one = self.path_to(ty, true)?;
        let other = self.path_to(ty, true).filter(|other| are_apart(&one.text, &other.text))?;
        let statement = format!("exchange(&{}, &{});\n", one.text, other.text);
        Some(self.guarded_statement(&[one.guards, other.guards].concat(), statement))
    }

    fn early_exit(&mut self) -> Option<String> {
        self.scoped(|writer| {
            let condition = writer.condition(1);
            let exit = match writer.in_loop && writer.random.percent(70) {
                true => writer.random.pick(&["break", "continue"]).into(),
                false => format!("return {}", writer.expr(writer.result?, 2)),
            };
            Some(format!("if {condition} {{\n{exit};\n}}\n"))
        })
    }

    /// A cursor that follows one field from node to node.
    fn walk(&mut self, depth: usize) -> Option<String> {
        let start = self.path(&|_, kind| matches!(kind, Kind::Node(_)), false)?;
        let Kind::Node(fields) = self.types.kind(start.ty).clone() else { return None };
        let (field, pointer) = self
            .random
            .any(fields.into_iter().filter(|field| *self.types.kind(field.1) == Kind::Optional(start.ty)))?;
        let (node, body) = self.scoped(|writer| (writer.bind(start.ty, false), writer.loop_body(depth)));
        let (first, ty) = (&start.text, self.types.name(pointer));
        let step = format!("at = {node}.{field};\n");
        let body = if self.random.percent(50) { step + &body } else { body + &step };
        let walk = format!(
            "{{\nvar at: {ty} = {first};\nvar steps = 0;\nwhile let {node} = at {{\nsteps += 1;\n\
             if steps > 5 {{ break; }}\n{body}}}\n}}\n"
        );
        Some(self.guarded_statement(&start.guards, walk))
    }

    fn repetition(&mut self, depth: usize) -> String {
        let path = self.path(&|_, kind| matches!(kind, Kind::Array(_) | Kind::Set(_) | Kind::Map(..)), false);
        let Some(path) = path.filter(|_| self.random.percent(60)) else {
            let counter = self.bind(INT, false);
            let turns = self.random.between(1, 4);
            return format!("for {counter} in 0..{turns} {{\n{}}}\n", self.loop_body(depth));
        };
        let pattern = match *self.types.kind(path.ty) {
            Kind::Map(key, value) => format!("({}, {})", self.pattern(key, 1, false), self.pattern(value, 1, false)),
            Kind::Set(member) => self.pattern(member, 1, false),
            _ => self.pattern(self.types.steps(path.ty)[0], 1, false),
        };
        // A loop that adds to what it runs over would double it each time.
        let guards = [path.guards, vec![format!("{}.len() < 12", path.text)]].concat();
        let statement = format!("for {pattern} in {} {{\n{}}}\n", path.text, self.loop_body(depth));
        self.guarded_statement(&guards, statement)
    }
}
