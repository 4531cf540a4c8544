//! A stable sort. Rows that are not ordered, as a NaN is not, count as equal, so it never fails.

use alloc::vec;
use alloc::vec::Vec;

use crate::Runtime;
use crate::abi::SlotKind;
use crate::address::Address;

/// Runs this short are sorted by insertion.
const RUN: usize = 12;

impl Runtime {
    pub(crate) fn sort(&mut self, array: Address) {
        let rows = self.rows(array);
        let slots = &rows.layout.slots;
        let stride = rows.layout.bytes as usize;
        match slots[..] {
            _ if rows.count < 2 || stride == 0 => {}
            [slot] if slot.kind == SlotKind::Int => rows.start.slice_mut::<i64>(rows.count).sort_unstable(),
            [slot] if slot.kind == SlotKind::Str => {
                rows.start.slice_mut::<Address>(rows.count).sort_unstable_by_key(|text| text.optional_bytes());
            }
            [slot] if slot.kind == SlotKind::Float => {
                merge_sort(rows.start.slice_mut::<f64>(rows.count), &mut |a, b| a < b);
            }
            _ => {
                let mut order: Vec<u32> = (0..rows.count as u32).collect();
                merge_sort(&mut order, &mut |a, b| self.compare(slots, rows.at(a as usize), rows.at(b as usize)) == -1);
                let old = rows.start.slice::<u8>(rows.bytes()).to_vec();
                for (new, from) in order.into_iter().enumerate() {
                    rows.at(new).copy_from(Address::of(old.as_ptr()).plus(from as usize * stride), stride);
                }
            }
        }
    }
}

pub(crate) fn merge_sort<T: Copy + Default>(items: &mut [T], less: &mut impl FnMut(T, T) -> bool) {
    sort_with(items, &mut vec![T::default(); items.len() / 2], less);
}

fn sort_with<T: Copy>(items: &mut [T], spare: &mut [T], less: &mut impl FnMut(T, T) -> bool) {
    if items.len() <= RUN {
        for end in 1..items.len() {
            let (item, mut hole) = (items[end], end);
            while hole > 0 && less(item, items[hole - 1]) {
                items[hole] = items[hole - 1];
                hole -= 1;
            }
            items[hole] = item;
        }
        return;
    }
    let middle = items.len() / 2;
    sort_with(&mut items[..middle], spare, less);
    sort_with(&mut items[middle..], spare, less);
    if !less(items[middle], items[middle - 1]) {
        return;
    }
    spare[..middle].copy_from_slice(&items[..middle]);
    let (mut left, mut right) = (0, middle);
    while left < middle && right < items.len() {
        let from_right = less(items[right], spare[left]);
        items[left + right - middle] = if from_right { items[right] } else { spare[left] };
        (left, right) = (left + usize::from(!from_right), right + usize::from(from_right));
    }
    items[left + right - middle..right].copy_from_slice(&spare[left..middle]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_stable_sort() {
        for len in (0..70).chain([1000]) {
            let mut items: Vec<(u32, u32)> = (0..len).map(|index| (index * 7919 % 13, index)).collect();
            let mut expected = items.clone();
            expected.sort_by_key(|item| item.0);
            merge_sort(&mut items, &mut |a, b| a.0 < b.0);
            assert_eq!(items, expected);
        }
    }
}
