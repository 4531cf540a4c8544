//! Guarded threads: rule 4.2b of Wise and Walgenbach (1996), applied at run time.
//!
//! A node counts its threads apart from its links. One with threads and no links is a *suspect*. A check tries to
//! delete all suspects together: it takes away the pointers that they emit, dooming whatever loses its last link. A
//! doomed node that still absorbs a thread is in use, so it is resurrected with all that it leads to. The rest is freed.
//!
//! Work spent on nodes that were resurrected is a debt, and no check runs until the program has paid it off, by
//! releasing suspects or by allocating. So guard work is linear in the program's own, and waiting garbage is within a
//! constant factor of the live data.

use alloc::vec::Vec;

use crate::Runtime;
use crate::abi::{ONE_THREAD, STICKY, SlotKind, THREAD, THREADS_OFFSET};
use crate::address::Address;
use crate::object::Records;

/// The low bits of a thread count. A listed node is among the suspects, so it cannot be freed before their check.
const LISTED: u32 = 1;
const DOOMED: u32 = 2;
/// A thread count with this bit is stuck.
const STUCK_THREADS: u32 = 1 << 31;
/// On a dying node: it is listed, so it is emptied and not freed.
pub(super) const HOLLOW: usize = 1;
/// After a check in vain, the next waits for at least so many releases, which it then deals with together.
const LEAST_DEBT: usize = 32;
/// So many allocated bytes pay for one step of a check.
const BYTES_PER_STEP: usize = 16;

#[derive(Default)]
pub(crate) struct Guard {
    /// Every node without links is here, and some that have since regained one.
    pub suspects: Vec<Address>,
    /// The lists of a check, kept for their room.
    doomed: Vec<Address>,
    pending: Vec<Address>,
    debt: usize,
    /// Something has happened since the last check that may have made a suspect garbage.
    stirred: bool,
    /// The collections and cells that a walk has still to look into.
    inside: Vec<Records>,
    /// The steps that walks have taken, and whether one met something shared, which may hide a cycle.
    steps: usize,
    met_shared: bool,
}

impl Guard {
    #[inline]
    pub fn is_due(&self) -> bool {
        self.stirred && self.debt == 0
    }

    fn stir(&mut self, payment: usize) {
        self.stirred = true;
        self.debt = self.debt.saturating_sub(payment);
    }
}

impl Address {
    fn threads<'a>(self) -> &'a mut u32 {
        self.plus(THREADS_OFFSET as usize).as_mut()
    }

    /// How many guarded threads a node absorbs, unless that count is stuck.
    pub(crate) fn thread_count(self) -> Option<u32> {
        (*self.threads() < STUCK_THREADS).then(|| *self.threads() / ONE_THREAD)
    }

    fn change_threads(self, by: i32) {
        if *self.threads() < STUCK_THREADS {
            *self.threads() = self.threads().wrapping_add_signed(by * ONE_THREAD as i32);
        }
    }
}

impl Runtime {
    pub(crate) fn add_thread(&mut self, node: Address) -> Address {
        node.change_threads(1);
        self.count_update();
        node.with(THREAD)
    }

    pub(crate) fn remove_thread(&mut self, node: Address) {
        node.change_threads(-1);
        self.count_update();
    }

    pub(crate) fn drop_thread(&mut self, node: Address) {
        self.remove_thread(node);
        if *node.count() == 0 {
            self.unlinked(node);
        }
    }

    /// Deals with a node that has no links, and has just lost a link or a thread.
    #[inline]
    pub(crate) fn unlinked(&mut self, node: Address) {
        match *node.threads() {
            0 => self.dying.push(node),
            LISTED => self.hollow(node),
            _ => self.suspect(node),
        }
    }

    pub(crate) fn suspect(&mut self, node: Address) {
        if *node.threads() & LISTED == 0 {
            *node.threads() |= LISTED;
            self.guard.suspects.push(node);
        }
        self.guard.stir(1);
    }

    /// Releases what a dead suspect holds. The next check frees the node itself.
    #[cold]
    fn hollow(&mut self, node: Address) {
        self.dying.push(node.with(HOLLOW));
        self.guard.stir(1);
    }

    /// Pays off debt with an allocation, and checks the suspects if that clears it.
    pub(crate) fn pace_guards(&mut self, bytes: usize) {
        if !self.guard.suspects.is_empty() {
            self.guard.stir(bytes / BYTES_PER_STEP);
            self.cascade();
        }
    }

    /// Visits each place that points to a node, in `node` itself and in the collections and cells that it alone holds.
    #[inline(always)]
    fn each_emitted(&mut self, node: Address, mut visit: impl FnMut(Address)) {
        let mut next = Some(self.records(node));
        while let Some(records) = next {
            self.guard.steps += if records.layout.pointers.is_empty() { 1 } else { records.count };
            records.each_pointer(|place, kind| {
                let pointer = place.follow();
                let alone = match kind {
                    SlotKind::Node => return visit(place),
                    SlotKind::Str | SlotKind::Bare => return,
                    SlotKind::Array | SlotKind::Table if self.rows(pointer).layout.pointers.is_empty() => return,
                    SlotKind::Array | SlotKind::Table => Some(pointer).filter(|buffer| *buffer.count() == 1),
                    SlotKind::Cell { of } if !pointer.has(STICKY) => Some(self.cell(pointer, of)),
                    _ => None,
                };
                match alone {
                    Some(object) => self.guard.inside.push(self.records(object)),
                    None => self.guard.met_shared = true,
                }
            });
            next = self.guard.inside.pop();
        }
    }

    /// Frees the suspects that absorb threads only from what would die with them.
    #[inline(never)]
    pub(crate) fn check_suspects(&mut self) {
        while self.guard.stirred || !self.guard.suspects.is_empty() {
            self.guard.met_shared = false;
            let spare = core::mem::take(&mut self.guard.doomed);
            let mut doomed = core::mem::replace(&mut self.guard.suspects, spare);
            self.doom(&mut doomed);
            self.guard.steps = 0;
            let resurrected = self.resurrect_those_in_use(&doomed);
            self.guard.debt = if resurrected { LEAST_DEBT + 2 * self.guard.steps } else { 0 };
            self.guard.stirred = false;
            if resurrected && self.guard.met_shared {
                self.may_leak();
            }
            self.free_doomed(&mut doomed);
            self.guard.doomed = doomed;
            if !self.guard.is_due() {
                break;
            }
        }
    }

    /// Takes away what the suspects emit, and adds each node that loses its last link.
    fn doom(&mut self, doomed: &mut Vec<Address>) {
        doomed.retain(|node| {
            *node.threads() ^= if *node.count() == 0 { LISTED | DOOMED } else { LISTED };
            *node.count() == 0
        });
        let mut pending = core::mem::take(&mut self.guard.pending);
        pending.extend_from_slice(doomed);
        while let Some(node) = pending.pop() {
            self.each_emitted(node, |place| {
                let target = place.follow().untagged();
                if place.follow().has(THREAD) {
                    target.change_threads(-1);
                } else if *target.count() > 0 {
                    *target.count() -= 1;
                    if *target.count() == 0 {
                        *target.threads() |= DOOMED;
                        doomed.push(target);
                        pending.push(target);
                    }
                }
            });
        }
        self.guard.pending = pending;
        self.registers.counters.visited += doomed.len() as u64;
    }

    /// Gives back what is emitted by the doomed nodes that outside threads lead to. Says whether there were any.
    fn resurrect_those_in_use(&mut self, doomed: &[Address]) -> bool {
        let mut pending = core::mem::take(&mut self.guard.pending);
        pending.extend(doomed.iter().filter(|node| *node.threads() >= ONE_THREAD));
        for node in &pending {
            *node.threads() &= !DOOMED;
        }
        self.registers.counters.resurrected += pending.len() as u64;
        let any = !pending.is_empty();
        while let Some(node) = pending.pop() {
            self.each_emitted(node, |place| {
                let target = place.follow().untagged();
                if place.follow().has(THREAD) {
                    target.change_threads(1);
                } else if *target.count() >= 0 {
                    *target.count() += 1;
                }
                if *target.threads() & DOOMED != 0 {
                    *target.threads() &= !DOOMED;
                    pending.push(target);
                }
            });
        }
        self.guard.pending = pending;
        any
    }

    fn free_doomed(&mut self, doomed: &mut Vec<Address>) {
        // All pointers to nodes are cleared before any release, which could make a shared collection look unshared.
        doomed.retain(|&node| {
            if *node.threads() & DOOMED == 0 {
                if *node.count() == 0 {
                    *node.threads() |= LISTED;
                    self.guard.suspects.push(node);
                }
                return false;
            }
            if !self.tracked && self.records(node).layout.pointers.iter().all(|slot| slot.kind == SlotKind::Node) {
                self.free(node);
                self.freed_at_once += 1;
                return false;
            }
            self.each_emitted(node, |place| place.set(Address::NULL));
            true
        });
        for node in doomed.drain(..) {
            self.dying.push(node);
            self.free_dying();
        }
    }
}
