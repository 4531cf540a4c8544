//! Writes a program's items, and keeps what is in scope.
//!
//! A function calls only those before it, or itself with a smaller first argument.

use super::types::{INT, Kind, Ty, Types};
use super::{Family, Random};

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub ty: Ty,
    pub mutable: bool,
    /// It is a part of the first parameter, so the function may recurse on it.
    pub smaller: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Recursion {
    None,
    /// The first parameter counts down.
    Fuel,
    /// The first parameter is an enum, which is taken apart.
    Structural,
}

#[derive(Clone)]
pub struct Function {
    pub name: String,
    /// Each type, and whether it is `inout`.
    pub parameters: Vec<(Ty, bool)>,
    pub result: Ty,
    pub recursion: Recursion,
}

pub struct Writer {
    pub random: Random,
    pub types: Types,
    pub functions: Vec<Function>,
    /// The function being written, where it may call itself.
    pub current: Option<Function>,
    pub scope: Vec<Variable>,
    /// What `return` takes here; `None` in `main`.
    pub result: Option<Ty>,
    pub in_loop: bool,
    /// The types that have, or are to have, a function that shows them.
    pub shown: Vec<Ty>,
    names: usize,
}

impl Writer {
    pub fn new(mut random: Random, family: Family) -> Writer {
        let types = Types::new(&mut random, family);
        let (functions, scope, shown) = Default::default();
        Writer { random, types, functions, current: None, scope, result: None, in_loop: false, shown, names: 0 }
    }

    pub fn program(mut self) -> String {
        let mut items = self.constant();
        for _ in 0..self.random.between(1, 4) {
            items += &self.scoped(Self::function);
        }
        items += &self.main();
        items += &self.show_functions();
        let used = |line: &&str| line.strip_prefix("fn ").is_none_or(|rest| items.contains(&rest[..4]));
        let prelude: Vec<&str> = include_str!("prelude.bob").lines().filter(used).collect();
        format!("{}\n{}{items}", prelude.join("\n"), self.types.declarations)
    }

    fn constant(&mut self) -> String {
        let ty = self.any_type();
        if !self.types.is_plain(ty) {
            return String::new();
        }
        let value = self.literal(ty, 2);
        self.scope.push(Variable { name: "K".into(), ty, mutable: false, smaller: false });
        format!("const K: {} = {value};\n", self.types.name(ty))
    }

    fn function(&mut self) -> String {
        let mut types = self.types.some(&mut self.random, 1, 3);
        let enums = self.types.common.iter().copied().filter(|&ty| matches!(self.types.kind(ty), Kind::Enum(_)));
        let recursion = match self.random.any(enums) {
            Some(ty) if self.random.percent(50) => {
                types[0] = ty;
                Recursion::Structural
            }
            _ if self.random.percent(35) => {
                types.insert(0, INT);
                Recursion::Fuel
            }
            _ => Recursion::None,
        };
        let result = if self.random.percent(55) { self.random.pick(&types) } else { self.any_type() };
        let (mut parameters, mut written) = (Vec::new(), Vec::new());
        let first = self.scope.len();
        for (at, &ty) in types.iter().enumerate() {
            let inout = (at > 0 || recursion == Recursion::None) && self.random.percent(25);
            let name = if at == 0 && recursion == Recursion::Fuel { "fuel".into() } else { self.bind(ty, inout) };
            written.push(format!("{}{name}: {}", if inout { "inout " } else { "" }, self.types.name(ty)));
            parameters.push((ty, inout));
        }
        let function = Function { name: self.fresh("g"), parameters, result, recursion };
        self.result = Some(result);
        let body = match recursion {
            Recursion::None => self.body(result, 4),
            Recursion::Fuel => {
                let base = self.expr(result, 1);
                self.current = Some(function.clone());
                format!("if fuel <= 0 {{\nreturn {base};\n}}\n{}", self.body(result, 2))
            }
            Recursion::Structural => {
                self.current = Some(function.clone());
                let subject = self.scope[first].name.clone();
                self.match_on(&subject, types[0], true, &mut |writer| writer.body(result, 1))
            }
        };
        (self.current, self.result) = (None, None);
        let text =
            format!("fn {}({}) -> {} {{\n{body}\n}}\n", function.name, written.join(", "), self.types.name(result));
        self.functions.push(function);
        text
    }

    /// Up to `most` statements, and a value.
    pub fn body(&mut self, ty: Ty, most: usize) -> String {
        let count = self.random.between(0, most);
        self.scoped(|writer| writer.statements(count, 2) + &writer.expr(ty, 3))
    }

    fn main(&mut self) -> String {
        let mut types = self.types.common.clone();
        types.dedup();
        let mut text: String = types.into_iter().map(|ty| self.declaration(ty, true, 3)).collect();
        for _ in 0..self.random.between(1, 2) {
            let turns = self.random.pick(&[1, 3, 6, 20]);
            text += &self.scoped(|writer| {
                let counter = writer.bind(INT, false);
                let count = writer.random.between(3, 7);
                format!("for {counter} in 0..{turns} {{\n{}}}\n", writer.statements(count, 2))
            });
            text += &self.statements(2, 2);
        }
        // Those left out die early, and leave the others as the only way into what they shared.
        for variable in self.scope.clone() {
            if self.random.percent(60) {
                text += &self.show(&variable.name, variable.ty);
            }
        }
        format!("pub fn main() {{\n{text}}}\n")
    }

    pub fn any_type(&mut self) -> Ty {
        self.random.pick(&self.types.common)
    }

    fn fresh(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    /// Brings a new variable into scope.
    pub fn bind(&mut self, ty: Ty, mutable: bool) -> String {
        let name = self.fresh("v");
        self.scope.push(Variable { name: name.clone(), ty, mutable, smaller: false });
        name
    }

    pub fn scoped<Text>(&mut self, write: impl FnOnce(&mut Self) -> Text) -> Text {
        let outer = self.scope.len();
        let text = write(self);
        self.scope.truncate(outer);
        text
    }

    pub fn closure(&mut self, parameters: &[Ty], result: Ty, depth: usize) -> String {
        let outer = (self.scope.clone(), self.result.replace(result), std::mem::take(&mut self.in_loop));
        for variable in &mut self.scope {
            variable.mutable = false;
        }
        let names: Vec<String> =
            parameters.iter().map(|&ty| format!("{}: {}", self.bind(ty, false), self.types.name(ty))).collect();
        let count = self.random.below(2);
        let body = self.statements(count, 0) + &self.expr(result, depth);
        (self.scope, self.result, self.in_loop) = outer;
        format!("(|{}| {{\n{body}\n}})", names.join(", "))
    }
}
