//! Calls to the runtime for the built-in operations. A row or a value of several slots goes through the stack.

use bobbin_frontend::ir::{Builtin, Compare, Op, Stream, Type, TypeId};
use bobbin_runtime::abi::{Entry, Layout, SlotKind};
use bobbin_runtime::entries;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value, types};

use super::{Operand, values};
use crate::emit::{Builder, Path, Region, WORD};

impl Builder<'_> {
    /// Writes some slots of a record to the stack, and gives its address.
    fn record(&mut self, layout: &Layout, slots: &[Operand]) -> Value {
        let address = self.scratch(layout.bytes);
        self.store_slots(Region::Other, address, &layout.slots, &values(slots));
        address
    }

    /// The collection, and then the row that the runtime has moved out of it.
    fn with_row(&mut self, collection: Value, layout: &Layout, out: Value) -> Vec<Value> {
        [collection]
            .into_iter()
            .chain(layout.slots.iter().map(|&slot| self.load_slot(Region::Other, out, slot)))
            .collect()
    }

    fn ask_truth(&mut self, entry: Entry, args: &[Value]) -> Value {
        let answer = self.ask(entry, args);
        self.ins().ireduce(types::I8, answer)
    }

    pub(super) fn builtin(&mut self, builtin: Builtin, args: &[Operand], results: &[TypeId]) -> Vec<Value> {
        let site = self.here();
        let plain = values(args);
        let layouts = &self.unit.layouts;
        let at_site = [&[site], &plain[..]].concat();
        let made = results.first().filter(|&&ty| self.unit.types.is_collection(ty)).map(|&ty| self.rows_layout(ty));
        let with_layout = [made.as_slice(), &plain].concat();
        let result = match builtin {
            Builtin::Panic => self.run(entries::PANIC, &at_site),
            Builtin::Exit => self.run(entries::EXIT, &plain),
            Builtin::Args => self.run(entries::ARGS, &[site, with_layout[0]]),
            Builtin::ReadStdin => self.run(entries::READ_STDIN, &at_site),
            Builtin::ReadFile => self.run(entries::READ_FILE, &at_site),
            Builtin::WriteFile => Some(self.ask_truth(entries::WRITE_FILE, &plain)),
            Builtin::Fixed => {
                let bits = self.ins().bitcast(WORD, MemFlagsData::new(), plain[0]);
                self.run(entries::FIXED, &[site, bits, plain[1]])
            }
            Builtin::ToChar => self.run(entries::TO_CHAR, &plain),
            Builtin::Chars => self.run(entries::CHARS, &with_layout),
            Builtin::Lines => self.run(entries::LINES, &with_layout),
            Builtin::Words => self.run(entries::WORDS, &with_layout),
            Builtin::Split => self.run(entries::SPLIT, &with_layout),
            Builtin::Trim => self.run(entries::TRIM, &plain),
            Builtin::Lower => self.run(entries::LOWER, &plain),
            Builtin::Contains => Some(self.ask_truth(entries::CONTAINS, &plain)),
            Builtin::StartsWith => Some(self.ask_truth(entries::STARTS_WITH, &plain)),
            Builtin::ParseInt | Builtin::ParseFloat => {
                let entry = if builtin == Builtin::ParseInt { entries::PARSE_INT } else { entries::PARSE_FLOAT };
                let out = self.scratch(8);
                return vec![
                    self.ask_truth(entry, &[plain[0], out]),
                    self.load(self.machine_type(results[1]), Region::Other, out, 0),
                ];
            }
            Builtin::Join => self.run(entries::JOIN, &plain),
            Builtin::Slice => {
                self.run(if made.is_some() { entries::SLICE_ARRAY } else { entries::SLICE_TEXT }, &at_site)
            }
            Builtin::Concat => self.run(entries::CONCAT, &plain),
            Builtin::Reserve => self.run(entries::RESERVE, &with_layout),
            Builtin::Repeat => {
                let row = self.record(layouts.rows(results[0]), &args[1..]);
                self.run(entries::REPEAT, &[site, with_layout[0], plain[0], row])
            }
            Builtin::Insert => {
                let row = self.record(layouts.rows(results[0]), &args[2..]);
                self.run(entries::INSERT, &[site, with_layout[0], plain[0], plain[1], row])
            }
            Builtin::Remove => {
                let out = self.record(layouts.rows(results[0]), &[]);
                self.run(entries::REMOVE, &[site, plain[0], plain[1], out]);
                return self.with_row(plain[0], layouts.rows(results[0]), out);
            }
            Builtin::Swap => {
                self.swap(args[0], [plain[1], plain[2]]);
                Some(plain[0])
            }
            Builtin::Reverse => self.run(entries::REVERSE, &plain).or(Some(plain[0])),
            Builtin::Sort => self.run(entries::SORT, &plain).or(Some(plain[0])),
            Builtin::Find => Some(self.find(args[0], &args[1..])),
            Builtin::Next => self.run(entries::NEXT, &plain),
            Builtin::Add => {
                let row = self.record(layouts.rows(results[0]), &args[1..]);
                self.run(entries::ADD, &[plain[0], with_layout[0], row])
            }
            Builtin::Delete => {
                let out = self.record(layouts.rows(results[0]), &[]);
                let table = self.ask(entries::DELETE, &[plain[0], plain[1], out]);
                return self.with_row(table, layouts.rows(results[0]), out);
            }
            Builtin::Keys | Builtin::Values => {
                let keys = layouts.rows(args[0].ty).key_slots().len() as i64;
                let first = self.word(if builtin == Builtin::Keys { 0 } else { keys });
                self.run(entries::COLUMN, &[plain[0], with_layout[0], first])
            }
            Builtin::Union => self.run(entries::UNION, &plain),
            Builtin::Difference => self.run(entries::DIFFERENCE, &plain),
            Builtin::SymmetricDifference => self.run(entries::SYMMETRIC_DIFFERENCE, &plain),
            Builtin::Intersection => self.run(entries::INTERSECTION, &plain),
        };
        result.into_iter().collect()
    }

    pub(super) fn next_piece(&mut self, kind: Builtin, args: &[Operand]) -> Vec<Value> {
        let entry = match kind {
            Builtin::Lines => entries::NEXT_LINE,
            Builtin::Words => entries::NEXT_WORD,
            Builtin::Chars => entries::NEXT_CHAR,
            _ => entries::NEXT_PART,
        };
        let out = self.scratch(16);
        let next = self.ask(entry, &[&[out], &values(args)[..]].concat());
        vec![self.load(WORD, Region::Other, out, 0), self.load(WORD, Region::Other, out, 8), next]
    }

    fn find(&mut self, collection: Operand, key: &[Operand]) -> Value {
        let layout = self.unit.layouts.rows(collection.ty);
        if matches!(self.unit.types.get(collection.ty), Type::Array(_)) {
            let row = self.record(layout, key);
            return self.ask(entries::POSITION, &[collection.value, row]);
        }
        let entry = match layout.key_slots().iter().map(|slot| slot.kind).collect::<Vec<_>>()[..] {
            [SlotKind::Int] => entries::FIND_INT,
            [SlotKind::Node | SlotKind::Member] => entries::FIND_NODE,
            [SlotKind::Str] => entries::FIND_TEXT,
            _ => {
                let args = [collection.value, self.rows_layout(collection.ty), self.record(layout, key)];
                return self.ask(entries::FIND, &args);
            }
        };
        self.ask(entry, &[collection.value, key[0].value])
    }

    /// Compares, prints or draws a value of any type.
    pub(super) fn on_value(&mut self, op: &Op, args: &[Operand]) -> Vec<Value> {
        let layouts = &self.unit.layouts;
        let layout = |ty: TypeId| layouts.layout(layouts.value_index(ty));
        let result = match *op {
            Op::CompareDeep(compare, ty) if self.unit.types.slots(ty) == [TypeId::STR] => {
                Some(self.compare_strings(compare, args[0], args[1]))
            }
            Op::CompareDeep(compare, ty) => {
                let stride = layout(ty).bytes.next_multiple_of(8);
                let (left, right) = args.split_at(args.len() / 2);
                let one = self.scratch(2 * stride);
                let other = self.ins().iadd_imm_s(one, i64::from(stride));
                self.store_slots(Region::Other, one, &layout(ty).slots, &values(left));
                self.store_slots(Region::Other, other, &layout(ty).slots, &values(right));
                let index = self.word(layouts.value_index(ty));
                let verdict = self.ask(entries::COMPARE, &[index, one, other]);
                Some(self.satisfies(verdict, compare))
            }
            Op::Append(TypeId::STR) => self.run(entries::APPEND_TEXT, &values(args)),
            Op::Append(TypeId::INT) => self.run(entries::APPEND_INT, &values(args)),
            Op::Append(ty) => {
                let args = [args[0].value, self.word(layouts.template(ty)), self.record(layout(ty), &args[1..])];
                self.run(entries::APPEND, &args)
            }
            Op::Print { ty, stream, newline } => {
                let how = self.word(
                    i64::from(stream == Stream::Error) * entries::TO_ERROR + i64::from(newline) * entries::NEWLINE,
                );
                if ty == TypeId::STR {
                    self.run(entries::PRINT_TEXT, &[args[0].value, how])
                } else {
                    let args = [self.word(layouts.template(ty)), self.record(layout(ty), args), how];
                    self.run(entries::PRINT, &args)
                }
            }
            Op::Snapshot(ty) => {
                let args = [
                    self.here(),
                    args[0].value,
                    self.word(layouts.value_index(ty)),
                    self.record(layout(ty), &args[1..]),
                ];
                self.run(entries::SNAPSHOT, &args)
            }
            _ => unreachable!("{op:?} takes no whole value"),
        };
        result.into_iter().collect()
    }

    fn compare_strings(&mut self, compare: Compare, one: Operand, other: Operand) -> Value {
        let ask = |this: &mut Self| this.ask(entries::COMPARE_TEXT, &[one.value, other.value]);
        let verdict = if one.nilable || other.nilable || !matches!(compare, Compare::Equal | Compare::NotEqual) {
            ask(self)
        } else {
            let ours = self.length(one.value);
            let theirs = self.length(other.value);
            let unequal = self.word(1);
            let same_length = self.ins().icmp(IntCC::Equal, ours, theirs);
            self.replace_when(same_length, Path::Warm, unequal, ask)
        };
        self.satisfies(verdict, compare)
    }

    /// Calls a C function. Strings are copied each way, and output stays in order.
    pub(super) fn call_extern(&mut self, name: &str, args: &[Operand], results: &[TypeId]) -> Vec<Value> {
        let site = self.here();
        self.run(entries::BEGIN_C_CALL, &[]);
        let to_c = |arg: &Operand| match arg.ty {
            TypeId::STR => self.ask(entries::TO_C, &[site, arg.value]),
            TypeId::BOOL => self.ins().uextend(WORD, arg.value),
            _ => arg.value,
        };
        let args: Vec<Value> = args.iter().map(to_c).collect();
        let returns: Vec<_> = results.iter().map(|&ty| self.machine_type(ty)).collect();
        let mut values = self.call_c(name, &args, &returns);
        if results == [TypeId::STR] {
            values[0] = self.ask(entries::FROM_C, &[site, values[0]]);
        }
        self.run(entries::END_C_CALL, &[]);
        values
    }
}
