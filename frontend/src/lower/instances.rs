//! The first phase: finds every instance, closure and type that the roots can reach.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{ClosureSite, Entry, Instance, Job, Owner, Unit};
use crate::diagnostic::Diagnostic;
use crate::ir::{self, Constructor, TypeId};
use crate::limits;
use crate::span::Span;
use crate::typed::{self, Child, ConstantId, Expr, ExprKind, FunctionId, Type};

pub(super) fn too_many(place: Span) -> Diagnostic {
    Diagnostic::error(
        place,
        format!("this program needs more than {} instances of generic functions or types", limits::INSTANCES),
    )
}

impl<'p> Unit<'p> {
    pub(super) fn roots(&self) -> Vec<Instance> {
        let source = self.source;
        let mut owners: Vec<_> = (0..source.constants.len() as u32).map(|id| Owner::Constant(ConstantId(id))).collect();
        match self.entry {
            Entry::Main => owners.extend(source.main.map(Owner::Function)),
            Entry::Tests => owners.extend((0..source.tests.len()).map(Owner::Test)),
            Entry::Library => {
                let is_root = |function: &typed::Function| {
                    function.signature.module.is_empty()
                        && function.signature.generics.is_empty()
                        && function.body.is_some()
                };
                let roots = (0..).zip(&source.functions).filter(|(_, function)| is_root(function));
                owners.extend(roots.map(|(id, _)| Owner::Function(FunctionId(id))));
            }
        }
        owners.into_iter().map(Instance::plain).collect()
    }

    pub(super) fn discover(&mut self, roots: &[Instance]) -> Result<(), Diagnostic> {
        let source = self.source;
        for (id, def) in (0..).zip(&source.types) {
            if self.entry == Entry::Library && def.module.is_empty() && def.generics.is_empty() {
                self.type_map.place = def.span(def.name_range);
                self.ty(&Type::Named(typed::TypeId(id), [].into()), &[]);
            }
        }
        let mut instances: IndexSet<Instance, FxBuildHasher> = roots.iter().cloned().collect();
        let (mut next, mut generic) = (0, 0);
        while let Some(instance) = instances.get_index(next).cloned() {
            next += 1;
            generic += usize::from(!instance.arguments.is_empty());
            let Some(body) = self.body(instance.owner) else { continue };
            self.type_map.place = self.describe(&instance).1;
            if generic > limits::INSTANCES {
                return Err(too_many(self.type_map.place));
            }
            self.result_type(&instance);
            for local in &body.locals {
                self.type_map.place = body.span(local.range);
                self.ty(&local.ty, &instance.arguments);
            }
            body.value.walk(&mut |child| {
                if let Child::Expr(expr) = child {
                    self.type_map.place = body.span(expr.range);
                    instances.extend(self.note(&instance, body, expr));
                }
                self.type_map.oversized.is_none()
            });
            self.define_types()?;
        }
        self.define_types()?;
        self.check_widths()
    }

    /// Records an expression's type and any closure that it makes, and gives the instance that it names.
    fn note(&mut self, within: &Instance, body: &typed::Body, expr: &'p Expr) -> Option<Instance> {
        let ty = self.ty(&expr.ty, &within.arguments);
        match &expr.kind {
            ExprKind::Call { function, type_arguments, .. } => {
                Some(self.instance(*function, type_arguments, &within.arguments))
            }
            ExprKind::Function { function, type_arguments } => {
                let instance = self.instance(*function, type_arguments, &within.arguments);
                let (name, span) = self.describe(&instance);
                self.add_closure(ty, Job::plain(instance.clone()), Constructor { name, span, fields: Vec::new() });
                Some(instance)
            }
            ExprKind::Closure(closure) => {
                let fields = closure
                    .captures
                    .iter()
                    .map(|local| self.ty(&body.locals[local.index()].ty, &within.arguments))
                    .collect();
                let constructor = Constructor { name: self.closure_name(within), span: self.type_map.place, fields };
                self.add_closure(ty, Job::Closure(within.clone(), ClosureSite { closure, whole: expr }), constructor);
                None
            }
            _ => None,
        }
    }

    fn add_closure(&mut self, ty: TypeId, code: Job<'p>, constructor: Constructor) {
        // A type past the limit has been replaced, and is about to be reported.
        if let ir::Type::Enum(def) = *self.out.types.get(ty)
            && self.closures.entry(ty).or_default().insert(code)
        {
            self.out.types.enums[def.index()].constructors.push(constructor);
        }
    }

    pub(super) fn closure_name(&self, within: &Instance) -> String {
        format!("{}::closure", self.describe(within).0)
    }

    pub(super) fn instance(&mut self, function: FunctionId, written: &[Type], arguments: &[TypeId]) -> Instance {
        Instance {
            owner: Owner::Function(function),
            arguments: written.iter().map(|ty| self.ty(ty, arguments)).collect(),
        }
    }

    pub(super) fn result_type(&mut self, instance: &Instance) -> TypeId {
        let source = self.source;
        match instance.owner {
            Owner::Function(id) => self.ty(&source.function(id).signature.result, &instance.arguments),
            Owner::Constant(id) => self.ty(&source.constants[id.index()].ty, &[]),
            Owner::Test(_) => TypeId::UNIT,
        }
    }
}
