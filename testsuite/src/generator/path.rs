//! Paths from a variable into its parts, such as `v1.f0!.f2[1]`, with the tests under which they do not stop.

use super::function::Writer;
use super::types::{Kind, Ty};

const LONGEST: usize = 4;

pub struct Path {
    pub text: String,
    pub ty: Ty,
    /// In the order in which they must be tried. None has an effect.
    pub guards: Vec<String>,
}

/// Which types a path may end at.
pub type Goal<'g> = &'g dyn Fn(Ty, &Kind) -> bool;

impl Writer {
    pub fn path_to(&mut self, ty: Ty, place: bool) -> Option<Path> {
        self.path(&|found, _| found == ty, place)
    }

    /// With `place`, one that can be assigned.
    pub fn path(&mut self, goal: Goal, place: bool) -> Option<Path> {
        let mut left = self.random.between(0, LONGEST);
        let root = loop {
            let roots = self.scope.iter().filter(|root| self.leads(root.ty, goal, place && !root.mutable, left));
            let roots: Vec<_> = roots.collect();
            if !roots.is_empty() {
                // Later variables are likelier, so that what a pattern binds gets used.
                break roots[self.random.below(roots.len()).max(self.random.below(roots.len()))].clone();
            }
            left = Some(left + 1).filter(|&longer| longer <= LONGEST)?;
        };
        let mut frozen = place && !root.mutable;
        let mut path = Path { text: root.name, ty: root.ty, guards: Vec::new() };
        while left > 0 {
            left -= 1;
            let arrived = !frozen && goal(path.ty, self.types.kind(path.ty));
            frozen &= !matches!(self.types.kind(path.ty), Kind::Node(_));
            let mut steps: Vec<(usize, Ty)> = self.types.steps(path.ty).into_iter().enumerate().collect();
            steps.retain(|step| self.leads(step.1, goal, frozen, left));
            if steps.is_empty() || arrived && self.random.percent(30) {
                break;
            }
            let (step, ty) = self.random.pick(&steps);
            self.extend(&mut path, step);
            path.ty = ty;
        }
        Some(path)
    }

    /// A `frozen` path is no place until it has passed through a node.
    fn leads(&self, ty: Ty, goal: Goal, frozen: bool, steps: usize) -> bool {
        let kind = self.types.kind(ty);
        let onward = |next| self.leads(next, goal, frozen && !matches!(kind, Kind::Node(_)), steps - 1);
        !frozen && goal(ty, kind) || steps > 0 && self.types.steps(ty).into_iter().any(onward)
    }

    fn extend(&mut self, path: &mut Path, step: usize) {
        let base = &path.text;
        let (text, guard) = match self.types.kind(path.ty).clone() {
            Kind::Struct(fields) | Kind::Node(fields) => (format!(".{}", fields[step].0), None),
            Kind::Optional(_) => ("!".into(), Some(format!("{base} != nil"))),
            Kind::Array(_) => match self.random.below(4) {
                3 => (format!("[{base}.len() - 1]"), Some(format!("{base}.len() > 0"))),
                index => (format!("[{}]", index / 2), Some(format!("{base}.len() > {}", index / 2))),
            },
            Kind::Map(key, _) => {
                let key = if self.random.percent(50) { format!("{base}.keys()[0]") } else { self.atom(key) };
                (format!("[{key}]"), Some(format!("{base}.len() > 0 && {key} in {base}")))
            }
            _ => (format!(".{step}"), None),
        };
        path.text += &text;
        path.guards.extend(guard);
    }

    /// A variable or a least value.
    pub fn atom(&mut self, ty: Ty) -> String {
        match self.random.any(self.scope.iter().filter(|variable| variable.ty == ty)) {
            Some(variable) if self.random.percent(80) => variable.name.clone(),
            _ => self.types.least(ty, &mut self.random),
        }
    }

    /// `value` where the guards hold, else something of its type.
    pub fn guarded_value(&mut self, guards: &[String], value: String, ty: Ty) -> String {
        if guards.is_empty() {
            return value;
        }
        format!("(if {} {{ {value} }} else {{ {} }})", guards.join(" && "), self.atom(ty))
    }

    /// Now and then the guards are left out, so that programs also stop half-way.
    pub fn guarded_statement(&mut self, guards: &[String], statement: String) -> String {
        if guards.is_empty() || self.random.below(200) == 0 {
            return statement;
        }
        format!("if {} {{\n{statement}}}\n", guards.join(" && "))
    }
}

/// Whether two places may be `inout` arguments of one call: neither is a variable that the other starts from.
pub fn are_apart(one: &str, other: &str) -> bool {
    let root = |place| str::split(place, ['.', '[', '!']).next();
    root(one) != Some(other) && root(other) != Some(one)
}
