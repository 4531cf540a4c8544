//! Calls of functions, closures and C, with `inout` as copy-in, copy-out.

use super::Job;
use super::builder::{Builder, Lowered, Value};
use super::place::Path;
use crate::ir::Op;
use crate::typed::{Argument, Expr, FunctionId, Place, PlaceRoot, Signature, Type};

impl<'p> Builder<'_, 'p> {
    pub fn call(
        &mut self,
        function: FunctionId,
        type_arguments: &[Type],
        arguments: &'p [Argument],
        tail: bool,
    ) -> Lowered {
        let span = self.span;
        let mut values = Vec::new();
        let mut places = Vec::<(usize, &Place, Path)>::new();
        for (index, argument) in arguments.iter().enumerate() {
            values.push(match argument {
                Argument::Value(value) => self.expr(value)?,
                Argument::Inout(place) => {
                    places.push((index, place, self.path(place)?));
                    Vec::new()
                }
            });
        }
        let callee = self.unit.source.function(function);
        if callee.body.is_none() {
            return Ok(self.call_extern(&callee.signature, values.concat()));
        }
        let mut opened = Vec::new();
        for (index, place, path) in &places {
            let is_alone =
                places.iter().all(|(other, _, other_path)| other == index || !self.may_overlap(path, other_path));
            let moves = path.enters_collection() && is_alone && self.call_ignores(function, place);
            let (open, value) = if moves { Some(self.open(path)).unzip() } else { (None, None) };
            values[*index] = value.unwrap_or_else(|| self.read(path));
            opened.push(open);
        }

        let instance = self.unit.instance(function, type_arguments, &self.instance.arguments);
        let returned = self.returned_order(&places).filter(|order| tail && !order.is_sorted());
        let order = returned.clone().unwrap_or_else(|| (0..places.len()).collect());
        let result = self.unit.result_type(&instance);
        let finals = order.iter().flat_map(|&place| &values[places[place].0]).map(|&var| self.function.ty(var));
        let slots: Vec<_> = self.slots(result).into_iter().chain(finals).collect();
        let callee = self.unit.request(Job::Body { instance, returned });
        self.span = span;
        let mut results = self.emit(Op::Call(callee), values.concat(), &slots);
        let mut finals = results.split_off(self.types().slots(result).len()).into_iter();
        for place in order {
            let (index, _, path) = &places[place];
            let value = finals.by_ref().take(values[*index].len()).collect();
            match opened[place].take() {
                Some(opened) => self.close(path, opened, value),
                None => self.write(path, value),
            }
        }
        self.span = span;
        Ok(results)
    }

    /// For each `inout` parameter that this function returns, which of `places` it is, if they are just those.
    fn returned_order(&self, places: &[(usize, &Place, Path)]) -> Option<Vec<usize>> {
        let position = |&local| {
            places.iter().position(|(_, place, _)| place.root == PlaceRoot::Local(local) && place.steps.is_empty())
        };
        self.returned.iter().map(position).collect::<Option<Vec<_>>>().filter(|order| order.len() == places.len())
    }

    pub fn call_extern(&mut self, signature: &Signature, arguments: Value) -> Value {
        let index = self.unit.externs.insert_full(signature.name.clone()).0;
        let result = self.ty(&signature.result);
        self.emit(Op::Extern(index as u32), arguments, &self.slots(result))
    }

    pub fn call_closure(&mut self, callee: &'p Expr, arguments: &'p [Expr]) -> Lowered {
        let arguments = self.exprs([callee].into_iter().chain(arguments))?;
        let ty = self.ty(&callee.ty);
        let dispatch = self.unit.request(Job::Dispatch(ty));
        Ok(self.emit(Op::Call(dispatch), arguments, &self.closure_signature(ty).1))
    }
}
