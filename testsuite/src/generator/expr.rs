//! Expressions. Each can stand as an operand, so whatever might need parentheses has them.

use super::function::{Function, Recursion, Writer};
use super::path::are_apart;
use super::types::{BOOL, FLOAT, INT, Kind, STR, Ty, applied};

impl Writer {
    /// For a position where `ty` is expected: it may be `nil`, `[]`, or a `T` for a `T?`.
    pub fn expr(&mut self, ty: Ty, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.atom(ty) };
        if self.current.is_some() && self.random.percent(45) {
            let own = self.current.clone().filter(|function| function.result == ty);
            if let Some(call) = own.and_then(|function| self.recurse(&function, depth)) {
                return call;
            }
        }
        let made = match self.random.below(24) {
            0..=6 => self.path_to(ty, false).map(|path| self.guarded_value(&path.guards, path.text, ty)),
            7..=10 => {
                let callee = self.random.any(self.functions.iter().filter(|function| function.result == ty)).cloned();
                callee.and_then(|callee| self.call(&callee, None, depth))
            }
            11 => self.control(ty, depth),
            12 => self.call_closure(ty, depth),
            13 => self.through_place(ty, depth),
            14..=17 => self.operation(ty, depth),
            18..=20 if matches!(self.types.kind(ty), Kind::Enum(_)) => Some(self.literal(ty, 3)),
            _ => None,
        };
        made.unwrap_or_else(|| self.construct(ty, depth, Self::expr))
    }

    /// For a position where nothing is expected: the expression itself shows its type.
    pub fn known(&mut self, ty: Ty, depth: usize) -> String {
        let value = self.expr(ty, depth);
        let is_variable = self.scope.iter().any(|variable| variable.name == value && variable.ty == ty);
        if is_variable || matches!(self.types.kind(ty), Kind::Scalar | Kind::Node(_) | Kind::Struct(_)) {
            return value;
        }
        format!("({{ let typed: {} = {value}; typed }})", self.types.name(ty))
    }

    /// A value with no variables and no calls.
    pub fn literal(&mut self, ty: Ty, depth: usize) -> String {
        match depth.checked_sub(1) {
            Some(depth) => self.construct(ty, depth, Self::literal),
            None => self.types.least(ty, &mut self.random),
        }
    }

    fn construct(&mut self, ty: Ty, depth: usize, part: fn(&mut Self, Ty, usize) -> String) -> String {
        let count = self.random.between(1, 3);
        let each = |writer: &mut Self, types: &[Ty]| {
            types.iter().map(|&ty| part(writer, ty, depth)).collect::<Vec<_>>().join(", ")
        };
        match self.types.kind(ty).clone() {
            Kind::Scalar if ty == INT => self.random.below(100).to_string(),
            Kind::Scalar => self.types.least(ty, &mut self.random),
            Kind::Tuple(parts) => format!("({})", each(self, &parts)),
            Kind::Array(element) if self.random.percent(20) => format!("[{}; {count}]", each(self, &[element])),
            Kind::Array(element) => format!("[{}]", each(self, &vec![element; count])),
            Kind::Set(member) => format!("(Set{{{}}})", each(self, &vec![member; count])),
            Kind::Map(key, value) => {
                let pairs = (0..count).map(|_| format!("{}: {}", each(self, &[key]), each(self, &[value])));
                format!("(Map{{{}}})", pairs.collect::<Vec<_>>().join(", "))
            }
            Kind::Optional(_) if self.random.percent(15) => "nil".into(),
            Kind::Optional(inner) => part(self, inner, depth + 1),
            Kind::Function(parameters, result) => self.closure(&parameters, result, depth),
            Kind::Enum(variants) => {
                let (name, fields) = self.random.pick(&variants[1..]);
                applied(&name, &each(self, &fields))
            }
            Kind::Struct(mut fields) | Kind::Node(mut fields) => {
                fields
                    .retain(|field| !matches!(self.types.kind(field.1), Kind::Optional(_)) || self.random.percent(60));
                if self.random.percent(20) {
                    fields.reverse();
                }
                let written: Vec<String> =
                    fields.iter().map(|(name, ty)| format!("{name}: {}", each(self, &[*ty]))).collect();
                format!("({} {{ {} }})", self.types.name(ty), written.join(", "))
            }
        }
    }

    fn control(&mut self, ty: Ty, depth: usize) -> Option<String> {
        let inner = match self.random.below(4) {
            0 => format!("{{\n{}\n}}", self.scoped(|writer| writer.statements(1, 0) + &writer.expr(ty, depth))),
            1 => {
                let subject = self.random.any(&self.scope)?.clone();
                self.match_on(&subject.name, subject.ty, false, &mut |writer| writer.expr(ty, depth))
            }
            _ => {
                let (condition, first) = self.scoped(|writer| (writer.condition(depth), writer.expr(ty, depth)));
                format!("if {condition} {{ {first} }} else {{ {} }}", self.expr(ty, depth))
            }
        };
        Some(format!("({inner})"))
    }

    /// May bring a variable into scope.
    pub fn condition(&mut self, depth: usize) -> String {
        let path = self.path(&|_, kind| matches!(kind, Kind::Optional(_)), false);
        match path.filter(|path| path.guards.is_empty() && self.random.percent(60)) {
            Some(path) => format!("let {} = {}", self.bind(self.types.steps(path.ty)[0], false), path.text),
            None => self.test(depth.max(1)),
        }
    }

    fn recurse(&mut self, function: &Function, depth: usize) -> Option<String> {
        let first = match function.recursion {
            Recursion::Fuel => "fuel - 1".into(),
            _ => {
                let parts = self.scope.iter().filter(|part| part.smaller && part.ty == function.parameters[0].0);
                self.random.any(parts)?.name.clone()
            }
        };
        self.call(function, Some(first), depth.min(1))
    }

    /// `None` if there is no place for an `inout` parameter.
    pub fn call(&mut self, callee: &Function, first: Option<String>, depth: usize) -> Option<String> {
        let fuel = (callee.recursion == Recursion::Fuel).then(|| self.random.between(1, 4).to_string());
        let mut arguments: Vec<String> = first.or(fuel).into_iter().collect();
        let mut places = Vec::<String>::new();
        let mut guards = Vec::new();
        for &(ty, inout) in &callee.parameters[arguments.len()..] {
            if inout {
                let path =
                    self.path_to(ty, true).filter(|path| places.iter().all(|place| are_apart(place, &path.text)))?;
                arguments.push(format!("&{}", path.text));
                places.push(path.text);
                guards.extend(path.guards);
            } else {
                arguments.push(self.expr(ty, depth));
            }
        }
        Some(self.guarded_value(&guards, format!("{}({})", callee.name, arguments.join(", ")), callee.result))
    }

    fn call_closure(&mut self, ty: Ty, depth: usize) -> Option<String> {
        let Some(path) = self.path(&|_, kind| matches!(kind, Kind::Function(_, result) if *result == ty), false) else {
            return Some(format!("choose({}, {}, {})", self.known(ty, depth), self.known(ty, depth), self.test(depth)));
        };
        let Kind::Function(parameters, _) = self.types.kind(path.ty).clone() else { return None };
        let arguments: Vec<String> = parameters.iter().map(|&ty| self.expr(ty, depth)).collect();
        Some(self.guarded_value(&path.guards, format!("({})({})", path.text, arguments.join(", ")), ty))
    }

    /// A value that is taken out of a place, while other operands wait.
    fn through_place(&mut self, ty: Ty, depth: usize) -> Option<String> {
        let holds =
            |found, kind: &Kind| found == ty || matches!(kind, Kind::Array(part) | Kind::Map(_, part) if *part == ty);
        let path = self.path(&holds, true)?;
        let value = match *self.types.kind(path.ty) {
            _ if path.ty == ty => format!("replace(&{}, {})", path.text, self.expr(ty, depth)),
            Kind::Map(key, _) => format!("({}.remove({}) ?? {})", path.text, self.atom(key), self.expr(ty, depth)),
            _ => format!("({}.pop() ?? {})", path.text, self.expr(ty, depth)),
        };
        Some(self.guarded_value(&path.guards, value, ty))
    }

    fn binary(&mut self, ty: Ty, operators: &[&str], depth: usize) -> String {
        format!("({} {} {})", self.known(ty, depth), self.random.pick(operators), self.known(ty, depth))
    }

    fn test(&mut self, depth: usize) -> String {
        let ty = self.any_type();
        match *self.types.kind(ty) {
            _ if depth > 0 && self.random.percent(15) => format!("(!{})", self.binary(BOOL, &["&&", "||"], depth)),
            Kind::Set(key) | Kind::Map(key, _) | Kind::Array(key)
                if self.types.has_equality(key) && self.random.percent(50) =>
            {
                format!("({} in {})", self.known(key, depth), self.known(ty, depth))
            }
            _ if self.types.is_ordered(ty) => self.binary(ty, &["<", "<=", ">", ">=", "!="], depth),
            _ if self.types.has_equality(ty) && self.random.percent(60) => self.binary(ty, &["==", "!=", "!="], depth),
            _ => format!("({} % 3 != 0)", self.expr(INT, depth)),
        }
    }

    fn operation(&mut self, ty: Ty, depth: usize) -> Option<String> {
        let other = self.any_type();
        Some(match (ty, self.types.kind(ty).clone(), self.types.kind(other).clone()) {
            (_, _, Kind::Optional(inner)) if inner == ty => {
                format!("({} ?? {})", self.known(other, depth), self.expr(ty, depth))
            }
            (_, _, Kind::Map(key, value)) if value == ty => {
                format!("({}.get({}) ?? {})", self.known(other, depth), self.atom(key), self.expr(ty, depth))
            }
            (_, Kind::Array(part), Kind::Map(_, value)) if part == value => {
                format!("{}.values()", self.known(other, depth))
            }
            (_, Kind::Array(part), Kind::Set(member)) if part == member => {
                format!("{}.to_array()", self.known(other, depth))
            }
            (INT, _, Kind::Array(_) | Kind::Set(_) | Kind::Map(..)) => format!("{}.len()", self.known(other, depth)),
            (INT, ..) => match self.random.below(6) {
                0 => format!("({} / ({}.abs() + 1))", self.expr(INT, depth), self.expr(INT, depth)),
                1 => format!("({} {} 2)", self.expr(INT, depth), self.random.pick(&["<<", ">>", "%", "/"])),
                2 => format!("{}.len()", self.expr(STR, depth)),
                _ => format!("({} % 1009)", self.binary(INT, &["+", "+", "-", "*", "&", "|", "^"], depth)),
            },
            (BOOL, ..) => self.test(depth),
            (FLOAT, ..) if self.random.percent(30) => format!("{}.to_float()", self.expr(INT, depth)),
            (FLOAT, ..) => format!("{}.min(99.5).max(-99.5)", self.binary(FLOAT, &["+", "-", "*"], depth)),
            (STR, ..) => match self.random.below(4) {
                0 => format!("\"<{{{}}}>\"", self.random.any(&self.scope)?.name),
                1 => format!(
                    "{}.{}",
                    self.expr(STR, depth),
                    self.random.pick(&["trim()", "lower()", "words().join(\"-\")"])
                ),
                _ => self.binary(STR, &["+"], depth),
            },
            (_, Kind::Array(_), _) if self.random.percent(30) => {
                format!("({{ let whole = {}; whole.slice(whole.len() / 2, whole.len()) }})", self.known(ty, depth))
            }
            (_, Kind::Array(_), _) => self.binary(ty, &["+"], depth),
            (_, Kind::Set(_), _) => self.binary(ty, &["+", "-", "*", "/"], depth),
            (_, Kind::Enum(variants), _) if variants[0].0 == "End" => {
                let list = self.known(ty, depth);
                let element = variants[1].1[0];
                match self.random.percent(50) {
                    true => format!("{list}.turned({})", self.expr(ty, depth)),
                    false => format!("{list}.mapped({})", self.closure(&[element], element, depth)),
                }
            }
            _ if self.random.percent(20) => format!("same({})", self.known(ty, depth)),
            _ => return None,
        })
    }
}
