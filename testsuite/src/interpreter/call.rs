//! Calls. `inout` arguments are copied in and out, and a tail call replaces its caller's frame.

use bobbin_frontend::span::Range;
use bobbin_frontend::typed::{Argument, Body, Builtin, Expr, FunctionId, Item};

use super::expr::Position;
use super::place::Location;
use super::value::{Shape, Value};
use super::{Flow, Frame, Halt, Machine, Unwind, builtins};

/// A call whose arguments are computed.
pub(super) struct Invocation {
    callee: Value,
    arguments: Vec<Value>,
    /// As in [`Frame::inouts`].
    inouts: Vec<(usize, usize)>,
}

/// The arguments' values, with `nil` for each `inout` one, and the position and location of those.
type Arguments<'p> = (Vec<Value>, Vec<(usize, Location<'p>)>);

impl<'p> Machine<'p> {
    pub(super) fn run_body(&mut self, body: &'p Item<Body>) -> Flow {
        self.finish(Frame::new(body), &body.value, &mut [])
    }

    /// Runs `code` and every tail call that it leads to, leaving the final values of `inout` parameters in `outs`.
    fn finish(&mut self, mut frame: Frame<'p>, mut code: &'p Expr, outs: &mut [Value]) -> Flow {
        self.check_stack()?;
        loop {
            self.spend(1)?;
            let result = self.evaluate(&mut frame, code, Position::Tail);
            for &(local, out) in &frame.inouts {
                outs[out] = std::mem::take(&mut frame.locals[local]);
            }
            match result {
                Err(Unwind::TailCall(next)) => (frame, code) = self.enter(*next)?,
                Err(Unwind::Return(value)) => return Ok(value),
                other => return other,
            }
        }
    }

    fn enter(&self, Invocation { callee, arguments, inouts }: Invocation) -> Flow<(Frame<'p>, &'p Expr)> {
        match callee {
            Value::Compound(Shape::Function(id), _) => {
                let function = self.program.function(id);
                let foreign = || Halt::Unsupported(format!("{} is an extern function", function.signature.name));
                let body = function.body.as_ref().ok_or_else(foreign)?;
                let mut locals = arguments;
                locals.resize(body.locals.len(), Value::Nil);
                Ok((Frame { body, locals, inouts, nails: Vec::new() }, &body.value))
            }
            Value::Compound(Shape::Closure(code), captured) => {
                let (body, closure) = self.closures[code as usize];
                let mut frame = Frame::new(body);
                let variables = closure.captures.iter().chain(&closure.parameters);
                for (local, value) in variables.zip(captured.0.iter().cloned().chain(arguments)) {
                    frame.locals[local.index()] = value;
                }
                Ok((frame, &closure.body))
            }
            _ => unreachable!("not a function"),
        }
    }

    fn invoke(&mut self, invocation: Invocation, position: Position, outs: &mut [Value]) -> Flow {
        if position == Position::Tail {
            return Err(Unwind::TailCall(Box::new(invocation)));
        }
        let (frame, code) = self.enter(invocation)?;
        self.finish(frame, code, outs)
    }

    fn arguments(&mut self, frame: &mut Frame<'p>, arguments: &'p [Argument]) -> Flow<Arguments<'p>> {
        let (mut values, mut locations) = (Vec::new(), Vec::new());
        for (number, argument) in arguments.iter().enumerate() {
            values.push(match argument {
                Argument::Value(value) => self.value(frame, value)?,
                Argument::Inout(place) => {
                    locations.push((number, self.locate(frame, place)?));
                    Value::Nil
                }
            });
        }
        Ok((values, locations))
    }

    pub(super) fn call(
        &mut self,
        frame: &mut Frame<'p>,
        function: FunctionId,
        arguments: &'p [Argument],
        position: Position,
    ) -> Flow {
        let (mut arguments, locations) = self.arguments(frame, arguments)?;
        for (number, location) in &locations {
            arguments[*number] = self.update(frame, location, |value| value.clone())?;
        }
        let callee = Value::compound(Shape::Function(function), Vec::new());
        if let (Position::Tail, Some(inouts)) = (position, passed_on(frame, &locations)) {
            return self.invoke(Invocation { callee, arguments, inouts }, position, &mut []);
        }
        let inouts = locations.iter().enumerate().map(|(out, (number, _))| (*number, out)).collect();
        let mut outs = vec![Value::Nil; locations.len()];
        let result = self.invoke(Invocation { callee, arguments, inouts }, Position::Inner, &mut outs)?;
        for ((_, location), value) in locations.iter().zip(outs) {
            location.write(frame, value)?;
        }
        Ok(result)
    }

    pub(super) fn call_closure(
        &mut self,
        frame: &mut Frame<'p>,
        callee: &'p Expr,
        arguments: &'p [Expr],
        position: Position,
    ) -> Flow {
        let callee = self.value(frame, callee)?;
        let arguments = self.values(frame, arguments)?;
        self.invoke(Invocation { callee, arguments, inouts: Vec::new() }, position, &mut [])
    }

    pub(super) fn call_builtin(
        &mut self,
        frame: &mut Frame<'p>,
        builtin: Builtin,
        arguments: &'p [Argument],
        at: Range,
    ) -> Flow {
        let (values, locations) = self.arguments(frame, arguments)?;
        let Some((_, receiver)) = locations.first() else { return self.apply_builtin(frame, builtin, &values, at) };
        self.update(frame, receiver, |receiver| builtins::change(builtin, receiver, &values[1..]))?
            .map_err(|fault| frame.stop(at, fault))
    }
}

/// If every `inout` argument is one of the caller's own parameters, where the callee must leave each.
fn passed_on(caller: &Frame, locations: &[(usize, Location)]) -> Option<Vec<(usize, usize)>> {
    let out_of = |local| caller.inouts.iter().find(|inout| inout.0 == local).map(|inout| inout.1);
    locations.iter().map(|(number, location)| Some((*number, out_of(location.whole_local()?)?))).collect()
}
