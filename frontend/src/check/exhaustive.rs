//! Finds a value that no pattern matches, by the specialisation of Maranget's "Warnings for pattern matching".
//!
//! Rows are sorted by constructor in one pass, so a flat match of many arms takes linear time.

use std::collections::BTreeMap;

use super::Declarations;
use crate::limits;
use crate::span::FileId;
use crate::typed::{Literal, Pattern, Type};

pub(super) enum Coverage {
    Complete,
    /// A pattern, as it would be written, for values that none matches.
    Missing(String),
    TooComplex,
}

pub(super) fn coverage<'a>(
    declarations: &Declarations,
    file: FileId,
    ty: &Type,
    patterns: impl Iterator<Item = &'a Pattern>,
) -> Coverage {
    let mut search = Search { declarations, file, steps: 0 };
    match search.missing(patterns.map(|pattern| vec![pattern]).collect(), vec![ty.clone()]) {
        Ok(None) => Coverage::Complete,
        Ok(Some(witness)) => Coverage::Missing(witness.concat()),
        Err(OutOfSteps) => Coverage::TooComplex,
    }
}

/// The patterns still to match, the next one last.
type Row<'a> = Vec<&'a Pattern>;

struct OutOfSteps;

struct Search<'a> {
    declarations: &'a Declarations,
    file: FileId,
    steps: u64,
}

impl Search<'_> {
    /// For each of `columns`, a pattern such that no row matches them together.
    fn missing(&mut self, mut rows: Vec<Row>, mut columns: Vec<Type>) -> Result<Option<Vec<String>>, OutOfSteps> {
        if rows.is_empty() {
            return Ok(Some(vec!["_".to_owned(); columns.len()]));
        }
        if rows.iter().any(|row| row.iter().all(|pattern| matches!(pattern, Pattern::Wildcard | Pattern::Bind(_)))) {
            return Ok(None);
        }
        let ty = columns.pop().expect("a row with a pattern has a column");
        let mut specific = BTreeMap::<usize, Vec<Row>>::new();
        let mut general = Vec::new();
        while let Some(mut row) = rows.pop() {
            self.spend(row.len())?;
            let (constructor, parts): (usize, &[Pattern]) = match row.pop() {
                Some(Pattern::Or(alternatives)) => {
                    self.spend(row.len() * alternatives.len())?;
                    rows.extend(alternatives.iter().map(|alternative| [&row[..], &[alternative]].concat()));
                    continue;
                }
                Some(Pattern::Literal(Literal::Bool(value))) => (usize::from(*value), &[]),
                // These leave other values over, however many there are.
                Some(Pattern::Literal(_) | Pattern::Constant(_)) => continue,
                Some(Pattern::Tuple(parts)) => (0, parts),
                Some(Pattern::Construct { variant, fields }) => (*variant as usize, fields),
                Some(Pattern::Nil) => (0, &[]),
                Some(Pattern::Present(inner)) => (1, std::slice::from_ref(inner)),
                Some(Pattern::Wildcard | Pattern::Bind(_)) | None => {
                    general.push(row);
                    continue;
                }
            };
            row.extend(parts.iter().rev());
            specific.entry(constructor).or_default().push(row);
        }
        let absent = (0..self.constructors(&ty)).find(|constructor| !specific.contains_key(constructor));
        if absent.is_some() || specific.is_empty() {
            let Some(mut witness) = self.missing(general, columns)? else { return Ok(None) };
            witness.push(match absent.filter(|_| !specific.is_empty()) {
                Some(absent) => self.spell(&ty, absent, vec!["_".to_owned(); self.fields(&ty, absent).len()]),
                None => "_".to_owned(),
            });
            return Ok(Some(witness));
        }
        for (constructor, mut rows) in specific {
            let fields = self.fields(&ty, constructor);
            self.spend((general.len() + 1) * (columns.len() + fields.len()))?;
            rows.extend(
                general
                    .iter()
                    .map(|row| row.iter().copied().chain(fields.iter().map(|_| &Pattern::Wildcard)).collect()),
            );
            if let Some(mut witness) =
                self.missing(rows, columns.iter().chain(fields.iter().rev()).cloned().collect())?
            {
                let parts = witness.drain(columns.len()..).rev().collect();
                witness.push(self.spell(&ty, constructor, parts));
                return Ok(Some(witness));
            }
        }
        Ok(None)
    }

    fn spend(&mut self, steps: usize) -> Result<(), OutOfSteps> {
        self.steps += steps as u64;
        if self.steps > limits::MATCH_STEPS { Err(OutOfSteps) } else { Ok(()) }
    }

    /// How many constructors a type has; none if patterns cannot list its values.
    fn constructors(&self, ty: &Type) -> usize {
        match ty {
            Type::Bool | Type::Optional(_) => 2,
            Type::Tuple(_) => 1,
            Type::Named(id, _) => self.declarations.types[id.index()].variants().len(),
            _ => 0,
        }
    }

    fn fields(&self, ty: &Type, constructor: usize) -> Vec<Type> {
        match ty {
            Type::Optional(inner) if constructor == 1 => vec![(**inner).clone()],
            Type::Tuple(parts) => parts.to_vec(),
            Type::Named(id, arguments) => {
                let variant = &self.declarations.types[id.index()].variants()[constructor];
                variant.fields.iter().map(|field| field.substitute(arguments)).collect()
            }
            _ => Vec::new(),
        }
    }

    fn spell(&self, ty: &Type, constructor: usize, parts: Vec<String>) -> String {
        match ty {
            Type::Bool => (constructor == 1).to_string(),
            Type::Optional(_) if constructor == 0 => "nil".to_owned(),
            Type::Optional(_) => parts.concat(),
            Type::Named(id, _) => {
                let def = &self.declarations.types[id.index()];
                let module = if def.item.file == self.file { String::new() } else { format!("{}::", def.module) };
                let fields = if parts.is_empty() { String::new() } else { format!("({})", parts.join(", ")) };
                format!("{module}{}{fields}", def.variants()[constructor].name)
            }
            _ => format!("({})", parts.join(", ")),
        }
    }
}
