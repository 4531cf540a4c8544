//! Compiles a `match` to a decision tree, which tests each part of the subject at most once.
//!
//! A tree can be exponentially larger than its patterns, so copying rows costs fuel. Where that runs out, the arms
//! that are left are tried one after another. Each arm's body is lowered once either way.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::builder::{Builder, Join, Lowered};
use super::patterns::{Bindings, Part, pack, unpack};
use crate::typed::{Arm, Child, Expr, ExprKind, Literal, LocalId, Pattern};

/// What is left to do before an arm can be taken. Parts are indexes into [`Tree::parts`].
#[derive(Clone)]
struct Row<'p> {
    arm: usize,
    tests: Vec<(usize, &'p Pattern)>,
    bindings: Vec<(LocalId, usize)>,
}

impl<'p> Row<'p> {
    /// Adds patterns for parts at `position` among the tests.
    fn expect(&mut self, position: usize, patterns: impl IntoIterator<Item = (usize, &'p Pattern)>) {
        let mut tests = Vec::new();
        for (part, pattern) in patterns {
            match pattern {
                Pattern::Wildcard => {}
                Pattern::Bind(local) => self.bindings.push((*local, part)),
                _ => tests.push((part, pattern)),
            }
        }
        self.tests.splice(position..position, tests);
    }

    fn size(&self) -> usize {
        1 + self.tests.len() + self.bindings.len()
    }
}

struct Tree<'p> {
    arms: &'p [Arm],
    /// The subject comes first.
    parts: Vec<Part>,
    /// Where each arm's body starts, and how its variables are packed.
    targets: Vec<(Join, Vec<(LocalId, usize)>)>,
    fuel: usize,
}

impl Tree<'_> {
    fn spend(&mut self, cost: usize) -> bool {
        self.fuel = self.fuel.saturating_sub(cost);
        self.fuel > 0
    }
}

/// How many patterns are in this one, or `None` if one of them is no case of a switch.
fn switchable_size(pattern: &Pattern) -> Option<usize> {
    if let Pattern::Constant(_) | Pattern::Literal(Literal::Float(_) | Literal::Str(_)) = pattern {
        return None;
    }
    pattern.children().iter().try_fold(1, |size, child| Some(size + switchable_size(child)?))
}

fn fuel(arms: &[Arm]) -> usize {
    // A tree may repeat a guard, and so all the matches inside it.
    let is_match = |child: Child| matches!(child, Child::Expr(Expr { kind: ExprKind::Match { .. }, .. }));
    if arms.iter().filter_map(|arm| arm.guard.as_ref()).any(|guard| guard.any(is_match)) {
        return 0;
    }
    arms.iter().map(|arm| switchable_size(&arm.pattern)).sum::<Option<usize>>().map_or(0, |size| 200 + 16 * size)
}

impl<'p> Builder<'_, 'p> {
    pub fn matching(&mut self, subject: &'p Expr, arms: &'p [Arm], tail: bool) -> Lowered {
        let subject = Part::new(self.ty(&subject.ty), &self.expr(subject)?);
        let targets = arms.iter().map(|_| (self.join(), Vec::new())).collect();
        let mut tree = Tree { arms, parts: vec![subject], targets, fuel: fuel(arms) };
        let mut done = self.join();
        let row = |(arm, written): (usize, &'p Arm)| {
            let mut row = Row { arm, tests: Vec::new(), bindings: Vec::new() };
            row.expect(0, [(0, &written.pattern)]);
            row
        };
        self.decide(&mut tree, arms.iter().enumerate().map(row).collect());
        for (arm, (start, layout)) in arms.iter().zip(tree.targets) {
            let value = self.enter(start).and_then(|packed| {
                for (local, value) in unpack(&packed, &layout) {
                    self.set_local(local, value);
                }
                self.value(&arm.body, tail)
            });
            self.finish(&mut done, value);
        }
        self.enter(done)
    }

    /// Ends every path from the current block. One that no row matches is never taken.
    fn decide(&mut self, tree: &mut Tree<'p>, rows: Vec<Row<'p>>) {
        let mut rest = &rows[..];
        while let Some(row) = rest.first() {
            if let Some(&(part, _)) = row.tests.first()
                && self.split(tree, rest, part)
            {
                return;
            }
            let (mut next, mut bindings) = (self.join(), Vec::new());
            let matched = if row.tests.is_empty() {
                bindings.extend(row.bindings.iter().map(|&(local, part)| (local, self.read_part(&tree.parts[part]))));
                Ok(())
            } else {
                self.try_pattern(&tree.arms[row.arm].pattern, tree.parts[0].clone(), &mut bindings, &mut next)
            };
            _ = matched.and_then(|()| self.take_arm(tree, row.arm, bindings, &mut next));
            if self.enter(next).is_err() {
                return;
            }
            rest = &rest[rest.iter().take_while(|other| other.arm == row.arm).count()..];
        }
    }

    fn take_arm(&mut self, tree: &mut Tree<'p>, arm: usize, bindings: Bindings, otherwise: &mut Join) -> Lowered<()> {
        if let Some(guard) = &tree.arms[arm].guard {
            for (local, value) in &bindings {
                self.set_local(*local, value.clone());
            }
            self.test(guard, true, otherwise)?;
        }
        let (start, layout) = &mut tree.targets[arm];
        Err(self.reach(start, pack(bindings, layout)))
    }

    /// Switches on one part and decides each case, unless the fuel runs out first.
    fn split(&mut self, tree: &mut Tree<'p>, rows: &[Row<'p>], part: usize) -> bool {
        let Some(rows) = expand_alternatives(tree, rows, part) else { return false };
        let mut cases = IndexMap::<i64, Vec<usize>, FxBuildHasher>::default();
        let mut general = Vec::new();
        let test_of = |row: &Row<'p>| {
            row.tests
                .iter()
                .enumerate()
                .find(|(_, test)| test.0 == part)
                .and_then(|(at, test)| Some((at, test.1.case()?)))
        };
        for (index, row) in rows.iter().enumerate() {
            test_of(row).map_or(&mut general, |(_, (case, _))| cases.entry(case).or_default()).push(index);
        }
        if cases.is_empty() {
            self.decide(tree, rows);
            return true;
        }
        if !tree.spend(cases.len() * general.iter().map(|&index| rows[index].size()).sum::<usize>()) {
            return false;
        }
        let unread = tree.parts[part].clone();
        let mark = self.mark();
        let (blocks, others) = self.switch(&mut tree.parts[part], &cases.keys().copied().collect::<Vec<_>>());
        for ((case, mut chosen), block) in cases.into_iter().zip(blocks) {
            self.resume(block, mark);
            let first_field = tree.parts.len();
            tree.parts.extend(self.fields(&tree.parts[part], case));
            chosen.extend(&general);
            chosen.sort_unstable();
            let specialise = |index: usize| {
                let mut row = rows[index].clone();
                if let Some((position, (_, patterns))) = test_of(&row) {
                    row.tests.remove(position);
                    row.expect(position, (first_field..).zip(patterns));
                }
                row
            };
            self.decide(tree, chosen.into_iter().map(specialise).collect());
        }
        if let Some(block) = others {
            self.resume(block, mark);
            self.decide(tree, general.into_iter().map(|index| rows[index].clone()).collect());
        }
        // What was read here is not available on the paths that do not pass here.
        tree.parts[part] = unread;
        true
    }
}

/// The rows with one for each alternative that they have for `part`.
fn expand_alternatives<'p>(tree: &mut Tree<'p>, rows: &[Row<'p>], part: usize) -> Option<Vec<Row<'p>>> {
    if !tree.spend(0) {
        return None;
    }
    let mut waiting = Vec::from_iter(rows.iter().rev().cloned());
    let mut expanded = Vec::new();
    while let Some(mut row) = waiting.pop() {
        let Some(position) = row.tests.iter().position(|test| test.0 == part && matches!(test.1, Pattern::Or(_)))
        else {
            expanded.push(row);
            continue;
        };
        let alternatives = row.tests.remove(position).1.children();
        if !tree.spend(alternatives.len() * row.size()) {
            return None;
        }
        for alternative in alternatives.iter().rev() {
            let mut copy = row.clone();
            copy.expect(position, [(part, alternative)]);
            waiting.push(copy);
        }
    }
    Some(expanded)
}
