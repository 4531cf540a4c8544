//! Patterns and `match`. The last arms of a match are unguarded and cover everything.

use super::function::Writer;
use super::types::{BOOL, FLOAT, Kind, Ty, applied};

impl Writer {
    /// With `smaller`, the function may recurse on what the arms bind.
    pub fn match_on(
        &mut self,
        subject: &str,
        ty: Ty,
        smaller: bool,
        body: &mut dyn FnMut(&mut Self) -> String,
    ) -> String {
        let variants = if let Kind::Enum(variants) = self.types.kind(ty) { variants.clone() } else { Vec::new() };
        let special = if variants.is_empty() { self.random.between(1, 2) } else { self.random.below(2) };
        let mut arms = String::new();
        for arm in 0..special + variants.len().max(1) {
            let outer = self.scope.len();
            let pattern = match arm.checked_sub(special) {
                Some(_) if variants.is_empty() => self.pattern(ty, 1, false),
                Some(at) => applied(&variants[at].0, &self.patterns(&variants[at].1, 1, false)),
                None => self.refutable(ty, 2),
            };
            for part in &mut self.scope[outer..] {
                part.smaller = smaller;
            }
            let guard = if arm < special { format!(" if {}", self.expr(BOOL, 1)) } else { String::new() };
            arms += &format!("{pattern}{guard} => {{\n{}\n}}\n", body(self));
            self.scope.truncate(outer);
        }
        format!("match {subject} {{\n{arms}}}")
    }

    fn refutable(&mut self, ty: Ty, depth: usize) -> String {
        match self.types.kind(ty).clone() {
            Kind::Enum(variants) => {
                let (name, fields) = self.random.pick(&variants);
                applied(&name, &self.patterns(&fields, depth - 1, true))
            }
            Kind::Scalar if ty != FLOAT => {
                let count = self.random.between(1, 2);
                (0..count).map(|_| self.types.least(ty, &mut self.random)).collect::<Vec<_>>().join(" | ")
            }
            Kind::Tuple(parts) => format!("({})", self.patterns(&parts, depth - 1, true)),
            _ => self.bind(ty, false),
        }
    }

    pub fn pattern(&mut self, ty: Ty, depth: usize, may_fail: bool) -> String {
        match self.types.kind(ty).clone() {
            _ if self.random.percent(10) => "_".into(),
            _ if depth == 0 || self.random.percent(40) => self.bind(ty, false),
            _ if may_fail => self.refutable(ty, depth),
            Kind::Tuple(parts) => format!("({})", self.patterns(&parts, depth - 1, false)),
            _ => self.bind(ty, false),
        }
    }

    fn patterns(&mut self, types: &[Ty], depth: usize, may_fail: bool) -> String {
        types.iter().map(|&ty| self.pattern(ty, depth, may_fail)).collect::<Vec<_>>().join(", ")
    }
}
