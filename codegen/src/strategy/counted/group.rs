//! Members of groups (Bobrow, 1980). A member's label is its own count while it is alone, and otherwise, negative,
//! names an entry of the group table. An internal pointer touches no count.

use bobbin_analysis::links::Role;
use bobbin_frontend::ir::TypeId;
use bobbin_runtime::abi::{Entry, FORWARDED, GROUP_BYTES, INTERNAL, QUANTUM_BYTES, STUCK_GROUP, Way};
use bobbin_runtime::entries;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types};

use super::Operand;
use crate::emit::{Builder, Path, Region, WORD, register};

impl Builder<'_> {
    /// The slot through which a member of this type may forward.
    fn back_slot(&self, ty: TypeId) -> Option<u32> {
        self.unit.plan.node(ty).group?.back.filter(|_| matches!(self.unit.layouts.node(ty).way, Some(Way::Head { .. })))
    }

    /// What holds a member's label, and that label.
    fn unit_and_label(&mut self, member: Operand) -> (Value, Value) {
        let unit = match self.unit.layouts.node(member.ty).way {
            Some(Way::Zone) => self.ins().band_imm_s(member.value, -(QUANTUM_BYTES as i64)),
            _ => member.value,
        };
        (unit, self.load(types::I32, Region::Header, unit, 0))
    }

    /// Gives `body` the place and the value of a member's group count, or has `entry` do it all if the member forwards.
    fn with_group_count(
        &mut self,
        member: Operand,
        entry: Entry,
        args: &[Value],
        body: impl FnOnce(&mut Self, Value, Value),
    ) {
        let (unit, label) = self.unit_and_label(member);
        let direct = |this: &mut Self| {
            let table = this.register(register!(group_table));
            let index = this.ins().bnot(label);
            let index = this.ins().uextend(WORD, index);
            let offset = this.ins().imul_imm_s(index, GROUP_BYTES as i64);
            let in_table = this.ins().iadd(table, offset);
            let alone = this.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, label, 0);
            let place = this.ins().select(alone, unit, in_table);
            let count = this.load(types::I32, Region::Header, place, 0);
            let counting = this.ins().icmp_imm_s(IntCC::NotEqual, count, i64::from(STUCK_GROUP));
            this.when(counting, Path::Warm, |this| body(this, place, count));
        };
        if self.back_slot(member.ty).is_none() {
            return direct(self);
        }
        let forwards = self.ins().icmp_imm_s(IntCC::Equal, label, i64::from(FORWARDED));
        self.branch(forwards, Path::Warm, |this| this.run_aside(entry, args), direct);
    }

    pub(super) fn share_member(&mut self, member: Operand) {
        self.with_group_count(member, entries::SHARE_MEMBER, &[member.value], |this, place, count| {
            this.set_count(place, 0, count, 1);
        });
    }

    pub(super) fn release_member(&mut self, member: Operand) {
        let args = [member.value, self.release_depth()];
        self.with_group_count(member, entries::RELEASE_MEMBER, &args, |this, place, count| {
            let last = this.ins().icmp_imm_s(IntCC::Equal, count, 1);
            this.branch(
                last,
                Path::Cold,
                |this| this.run_aside(entries::RELEASE_MEMBER, &args),
                |this| this.set_count(place, 0, count, -1),
            );
        });
    }

    /// A new pointer to `target`, for a slot of `holder`: internal if they are, or can be made, one group.
    pub(super) fn new_internal(&mut self, holder: Operand, target: Operand) -> Value {
        if self.unit.plan.family(target.ty).is_none()
            || self.unit.plan.family(target.ty) != self.unit.plan.family(holder.ty)
        {
            return self.share(target);
        }
        self.map_present(target, |this| {
            let ((_, ours), (_, theirs)) = (this.unit_and_label(holder), this.unit_and_label(target));
            let differ = this.ins().icmp(IntCC::NotEqual, ours, theirs);
            // Read without a sign, a count and the mark of forwarding lie below every label.
            let unlabelled = this.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, ours, i64::from(FORWARDED));
            let unknown = this.ins().bor(differ, unlabelled);
            let internal = this.ins().iadd_imm_s(target.value, INTERNAL as i64);
            this.replace_when(unknown, Path::Cold, internal, |this| {
                this.ask_aside(entries::ADOPT, &[holder.value, target.value])
            })
        })
    }

    /// Room for a new member with one reference, in the group that its way picks from its fields.
    pub(super) fn new_member(&mut self, ty: TypeId, way: Way, fields: &[Operand]) -> Value {
        let shape = self.unit.layouts.node(ty).shape;
        let is_kin = |&(slot, field): &(u32, &Operand)| match way {
            Way::Zone | Way::Fixed => {
                self.unit.plan.role(ty, slot) == Role::Internal
                    && self.unit.plan.family(field.ty) == self.unit.plan.family(ty)
            }
            Way::Merge | Way::Head { .. } => self.back_slot(ty) == Some(slot),
        };
        let candidates: Vec<Value> = (0..).zip(fields).filter(is_kin).map(|(_, field)| field.value).collect();
        let kin = candidates.into_iter().reduce(|first, next| self.ins().select(first, first, next));
        if way == Way::Zone {
            let args = [self.word(shape), kin.unwrap_or_else(|| self.word(0))];
            return self.ask(entries::ALLOCATE_IN_ZONE, &args);
        }
        let member = self.new_counted(shape);
        if let Some(kin) = kin {
            self.when(kin, Path::Warm, |this| _ = this.run(entries::ENROL, &[member, kin]));
        }
        member
    }

    /// Lets a new member's back pointer stand for its label.
    pub(super) fn start_forwarding(&mut self, member: Operand, fields: &[Operand]) {
        if let Some(slot) = self.back_slot(member.ty) {
            self.if_present(fields[slot as usize], |this| {
                let forwarded = this.ins().iconst(types::I32, i64::from(FORWARDED as u32));
                this.store(Region::Header, forwarded, member.value, 0);
            });
        }
    }

    /// Gives a member its label back, if this slot is its back pointer and is about to change.
    pub(super) fn stop_forwarding(&mut self, member: Operand, slot: u32) {
        if self.back_slot(member.ty) == Some(slot) {
            let label = self.unit_and_label(member).1;
            let forwards = self.ins().icmp_imm_s(IntCC::Equal, label, i64::from(FORWARDED));
            self.when(forwards, Path::Cold, |this| this.run_aside(entries::STOP_FORWARDING, &[member.value]));
        }
    }
}
