//! Calls of functions, methods, constructors and closures, and the first three used as values.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::join::Join;
use super::{Call, Checker, Demand, faulty, typed};
use crate::check::abilities::Ability;
use crate::check::names::{Target, keys};
use crate::check::wording::count;
use crate::check::{BUILTINS, Usage, did_you_mean};
use crate::diagnostic::Diagnostic;
use crate::span::Range;
use crate::syntax::ast::{self, ExprKind as Syntax, Ident};
use crate::typed::{Argument, Builtin, Closure, Expr, ExprKind, PlaceRoot, Type};

/// Something that can be called, with fresh unknowns for its type parameters.
struct Callee<'a> {
    name: &'a str,
    code: Code,
    type_arguments: Arc<[Type]>,
    /// Each type, and whether it is `inout`.
    parameters: Vec<(Type, bool)>,
    result: Type,
}

enum Code {
    Named(Target),
    Closure(Box<Expr>),
}

impl<'a> Checker<'a> {
    /// `None` for a variable or a constant.
    fn instantiate(&mut self, target: &Target) -> Option<Callee<'a>> {
        let all = self.declarations;
        let (name, generics, parameters, result): (&str, _, Vec<_>, _) = match *target {
            Target::Function(id) => {
                let function = &all.functions[id.index()];
                let parameters = function.parameters.iter().map(|parameter| (&parameter.ty, parameter.inout));
                (&function.name, function.generics.len(), parameters.collect(), function.result.clone())
            }
            Target::Builtin(builtin) => {
                let parameters =
                    builtin.parameters.iter().enumerate().map(|(index, ty)| (ty, builtin.changes && index == 0));
                (builtin.name, 2, parameters.collect(), builtin.result.clone())
            }
            Target::Variant(id, index) => {
                let def = &all.types[id.index()];
                let variant = &def.variants()[index as usize];
                let result = Type::Named(id, (0..def.generics.len() as u32).map(Type::Parameter).collect());
                (&variant.name, def.generics.len(), variant.fields.iter().map(|ty| (ty, false)).collect(), result)
            }
            _ => return None,
        };
        let type_arguments = self.fresh_arguments(generics);
        let parameters = parameters.into_iter().map(|(ty, inout)| (ty.substitute(&type_arguments), inout)).collect();
        Some(Callee {
            name,
            code: Code::Named(target.clone()),
            parameters,
            result: result.substitute(&type_arguments),
            type_arguments,
        })
    }

    fn closure_callee(&mut self, value: Expr, arity: usize) -> Option<Callee<'a>> {
        let mut ty = self.value_type(&value);
        if let Type::Unknown(_) = ty {
            let function = Type::Function(self.fresh_arguments(arity), Arc::new(self.table.fresh()));
            self.table.unify(&std::mem::replace(&mut ty, function), &ty);
        }
        let Type::Function(parameters, result) = ty else {
            self.unsuitable(&value, value.range, |ty| format!("`{ty}` cannot be called"));
            return None;
        };
        let parameters = parameters.iter().map(|ty| (ty.clone(), false)).collect();
        let result = (*result).clone();
        Some(Callee {
            name: "",
            code: Code::Closure(Box::new(value)),
            type_arguments: Arc::default(),
            parameters,
            result,
        })
    }

    fn target_callee(&mut self, target: &Target, arity: usize, range: Range) -> Option<Callee<'a>> {
        self.instantiate(target).or_else(|| {
            let value = self.target_value(target, None, range);
            self.closure_callee(value, arity)
        })
    }

    pub(super) fn call(
        &mut self,
        callee: &ast::Expr,
        arguments: &[ast::Expr],
        hint: Option<&Type>,
        range: Range,
    ) -> Expr {
        let found = if let Syntax::Name(_) | Syntax::Path(_) = callee.kind {
            self.resolve(callee).and_then(|target| self.target_callee(&target, arguments.len(), callee.range))
        } else {
            let value = self.infer(callee, None);
            self.closure_callee(value, arguments.len())
        };
        self.apply(found, None, arguments, hint, callee.range, range)
    }

    pub(super) fn method_call(
        &mut self,
        name: &Ident,
        arguments: &[ast::Expr],
        hint: Option<&Type>,
        range: Range,
    ) -> Expr {
        let receiver = self.infer(&arguments[0], None);
        let ty = self.value_type(&receiver);
        self.names.mention(name.range, Target::Member(ty.clone()));
        let callee = self.method(&receiver, &ty, name).and_then(|target| {
            match target {
                Target::Function(id) => {
                    self.names.visit(name, self.declarations.functions[id.index()].item, target.clone());
                }
                _ => self.names.mention(name.range, target.clone()),
            }
            self.target_callee(&target, arguments.len(), name.range)
        });
        self.apply(callee, Some(receiver), &arguments[1..], hint, name.range, range)
    }

    /// The first of the candidates, in the language's order, that might accept the receiver.
    fn method(&mut self, receiver: &Expr, ty: &Type, name: &Ident) -> Option<Target> {
        let all = self.declarations;
        let built_in = |usage| {
            BUILTINS
                .iter()
                .filter(move |builtin| builtin.usage == usage && builtin.name == &*name.name)
                .map(Target::Builtin)
        };
        let home = match self.table.strip(ty).0 {
            Type::Named(id, _) => Some(all.scope(all.types[id.index()].item.file)),
            _ => None,
        };
        let declared = [Some(self.names.scope()), home]
            .map(|scope| scope?.functions.get(&name.name).map(|&id| Target::Function(id)));
        let mut candidates = built_in(Usage::Method)
            .chain(self.visible.get(&name.name).map(|&local| Target::Local(local)))
            .chain(declared.iter().flatten().cloned())
            .chain(built_in(Usage::Extension))
            .chain(built_in(Usage::Function));
        let found = candidates
            .find(|target| self.first_parameter(target).is_some_and(|first| self.table.might_accept(&first, ty)));
        match (ty, found) {
            (Type::Error, _) => return None,
            (Type::Unknown(_), Some(Target::Builtin(builtin))) if builtin.usage != Usage::Function => {}
            (_, Some(target)) => return Some(target),
            // Calling it shows which type it wants instead.
            (_, None) if declared.iter().any(Option::is_some) && !matches!(ty, Type::Optional(_)) => {
                return declared.into_iter().flatten().next();
            }
            _ => {}
        }
        let complaint = |ty: &str| format!("`{ty}` has no method `{}`", name.name);
        if matches!(ty, Type::Unknown(_) | Type::Optional(_)) || self.names.is_full() {
            self.unsuitable(receiver, name.range, complaint);
            return None;
        }
        let fields = if let Type::Named(id, _) = ty { all.types[id.index()].fields() } else { &[] };
        let is_field = fields.iter().any(|field| field.name == name.name);
        let methods = BUILTINS
            .iter()
            .filter(|builtin| builtin.parameters.first().is_some_and(|first| self.table.might_accept(first, ty)));
        let functions = [Some(self.names.scope()), home].into_iter().flatten().flat_map(|scope| keys(&scope.functions));
        let help = match is_field {
            true => Some(format!("a closure in a field is called as `(value.{})(…)`", name.name)),
            false => did_you_mean(&name.name, functions.chain(methods.map(|builtin| -> &str { builtin.name }))),
        };
        let message = complaint(&self.show(ty));
        self.report(Diagnostic::error(name.range, message).with_optional_help(help));
        None
    }

    fn first_parameter(&self, target: &Target) -> Option<Type> {
        match target {
            Target::Builtin(builtin) => builtin.parameters.first().cloned(),
            Target::Function(id) => {
                self.declarations.functions[id.index()].parameters.first().map(|first| first.ty.clone())
            }
            Target::Local(local) => match self.table.shallow(&self.locals[local.index()].ty) {
                Type::Function(parameters, _) => parameters.first().map(|first| self.table.shallow(first)),
                _ => None,
            },
            _ => None,
        }
    }

    /// Checks the arguments of a call. `at` is the callee's name, and `range` the whole call.
    fn apply(
        &mut self,
        callee: Option<Callee>,
        receiver: Option<Expr>,
        written: &[ast::Expr],
        hint: Option<&Type>,
        at: Range,
        range: Range,
    ) -> Expr {
        let Some(callee) =
            callee.filter(|callee| self.has_arity(callee, usize::from(receiver.is_some()), written.len(), at))
        else {
            for argument in written {
                self.check(if let Syntax::Inout(place) = &argument.kind { place } else { argument }, &Type::Error);
            }
            return faulty(range);
        };
        let mut parameters = callee.parameters.iter();
        let mut arguments = Vec::with_capacity(callee.parameters.len());
        if let Some(receiver) = receiver
            && let Some((ty, inout)) = parameters.next()
        {
            arguments.push(if *inout { self.inout(receiver, ty) } else { Argument::Value(self.coerce(receiver, ty)) });
        }
        self.anticipate(&callee.result, hint);
        arguments.extend(self.arguments(written, parameters.as_slice()));
        self.distinct_variables(&arguments);
        self.finish_call(callee, arguments, at, range)
    }

    fn has_arity(&mut self, callee: &Callee, receivers: usize, given: usize, at: Range) -> bool {
        let name = if callee.name.is_empty() { "this closure".to_owned() } else { format!("`{}`", callee.name) };
        let message = match callee.parameters.len().checked_sub(receivers) {
            Some(wanted) if wanted == given => return true,
            Some(wanted) => format!("{name} takes {}, not {given}", count(wanted, "argument")),
            None => format!("{name} takes no arguments, so it is no method"),
        };
        let prints = matches!(callee.code, Code::Named(Target::Builtin(builtin)) if builtin.name.contains("print"));
        let help = prints.then(|| "insert values into one string, as in `\"{a} and {b}\"`".to_owned());
        self.report(Diagnostic::error(at, message).with_optional_help(help));
        false
    }

    fn arguments(&mut self, written: &[ast::Expr], parameters: &[(Type, bool)]) -> Vec<Argument> {
        // In `same(1, xs.pop())` the first argument must not settle `T` before the second shows it to be optional.
        if let [first @ (ty, false), _, ..] = parameters
            && matches!(ty, Type::Unknown(_))
            && self.table.shallow(ty) == *ty
            && let count @ 2.. = parameters.iter().take_while(|&parameter| parameter == first).count()
        {
            let mut join = Join::new(self, None);
            let mut values: Vec<_> = written[..count].iter().map(|argument| join.add(self, argument)).collect();
            join.settle(self, &mut values);
            let joined: Vec<_> = values.into_iter().map(|value| Argument::Value(self.coerce(value, ty))).collect();
            return joined.into_iter().chain(self.arguments(&written[count..], &parameters[count..])).collect();
        }
        written.iter().zip(parameters).map(|(argument, (ty, inout))| self.argument(argument, ty, *inout)).collect()
    }

    fn argument(&mut self, argument: &ast::Expr, ty: &Type, inout: bool) -> Argument {
        match &argument.kind {
            Syntax::Inout(place) if inout => {
                let place = self.infer(place, None);
                self.inout(place, ty)
            }
            _ if inout => {
                let error = Diagnostic::error(argument.range, "this parameter is `inout`, so its argument needs `&`");
                self.report(error.with_help("write `&` before the variable, to show that the call changes it"));
                Argument::Value(self.check(argument, ty))
            }
            _ => Argument::Value(self.check(argument, ty)),
        }
    }

    fn inout(&mut self, value: Expr, ty: &Type) -> Argument {
        let range = value.range;
        if !self.table.unify(&value.ty, ty) {
            self.mismatch(&value, ty);
            return Argument::Value(faulty(range));
        }
        self.place(value).map_or_else(|| Argument::Value(faulty(range)), Argument::Inout)
    }

    pub(super) fn needless_inout(&mut self, place: &ast::Expr, range: Range) -> Expr {
        self.report(Diagnostic::error(range, "this parameter is not `inout`").with_help("remove the `&`"));
        self.infer(place, None)
    }

    fn distinct_variables(&mut self, arguments: &[Argument]) {
        let mut seen = FxHashMap::default();
        for argument in arguments {
            if let Argument::Inout(place) = argument
                && let (PlaceRoot::Local(local), []) = (&place.root, &place.steps[..])
                && let Some(first) = seen.insert(*local, place.range)
            {
                let message = format!("`{}` is passed as `inout` twice", self.locals[local.index()].name);
                self.report(Diagnostic::error(place.range, message).with_label(first, "first here"));
            }
        }
    }

    fn finish_call(&mut self, callee: Callee, arguments: Vec<Argument>, at: Range, range: Range) -> Expr {
        let values = |arguments: Vec<Argument>| {
            let value = |argument| if let Argument::Value(value) = argument { Some(value) } else { None };
            arguments.into_iter().filter_map(value).collect()
        };
        let kind = match callee.code {
            Code::Closure(callee) => ExprKind::CallClosure { callee, arguments: values(arguments) },
            Code::Named(Target::Variant(_, variant)) => ExprKind::Construct { variant, fields: values(arguments) },
            Code::Named(Target::Function(function)) => {
                self.calls.push(Call { function, type_arguments: callee.type_arguments.to_vec(), range: at });
                ExprKind::Call { function, type_arguments: callee.type_arguments[..].into(), arguments }
            }
            Code::Named(Target::Builtin(signature)) => {
                match (signature.builtin, arguments.first()) {
                    (Builtin::ArraySort, _) => {
                        self.demands.push((Demand::Ability(Ability::Order), callee.type_arguments[0].clone(), at));
                    }
                    (Builtin::Kill | Builtin::Resurrect, Some(Argument::Inout(place))) => {
                        self.require_dynamic(place, signature.name);
                    }
                    _ => {}
                }
                ExprKind::Builtin { builtin: signature.builtin, arguments, at }
            }
            Code::Named(_) => unreachable!("nothing else is instantiated"),
        };
        typed(kind, callee.result, range)
    }

    /// A function or a constructor that is named and not called.
    pub(super) fn callee_value(&mut self, target: &Target, hint: Option<&Type>, range: Range) -> Expr {
        let Some(callee) = self.instantiate(target) else { return faulty(range) };
        if matches!(target, Target::Variant(..)) && callee.parameters.is_empty() {
            return self.finish_call(callee, Vec::new(), range, range);
        }
        if callee.parameters.iter().any(|parameter| parameter.1) {
            let error = Diagnostic::error(
                range,
                format!("`{}` has an `inout` parameter, so it cannot be a value", callee.name),
            );
            return self.fail(error.with_help("call it inside a closure, on a `var` of that closure"));
        }
        let types: Arc<[Type]> = callee.parameters.iter().map(|parameter| parameter.0.clone()).collect();
        let result = if callee.result == Type::Never { self.table.fresh() } else { callee.result.clone() };
        let ty = Type::Function(types.clone(), Arc::new(result));
        self.anticipate(&ty, hint);
        if let Target::Function(function) = *target {
            self.calls.push(Call { function, type_arguments: callee.type_arguments.to_vec(), range });
            return typed(ExprKind::Function { function, type_arguments: callee.type_arguments.to_vec() }, ty, range);
        }
        let parameters: Vec<_> = types.iter().map(|ty| self.new_local(&"_".into(), range, ty.clone(), false)).collect();
        let arguments = parameters
            .iter()
            .zip(&*types)
            .map(|(&local, ty)| Argument::Value(typed(ExprKind::Local(local), ty.clone(), range)));
        let body = self.finish_call(callee, arguments.collect(), range, range);
        typed(ExprKind::Closure(Box::new(Closure { captures: Vec::new(), parameters, body })), ty, range)
    }
}
