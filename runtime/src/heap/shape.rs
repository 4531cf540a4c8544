//! The shapes that pages have: the program's own, and then the size classes of strings and collections.

use alloc::vec::Vec;

use crate::abi::{Description, Layout, QUANTUM_BYTES, ShapeKind, SlotKind, TEXT_LAYOUT, Way};

/// A string or a collection of more bytes than this does not live on a page.
pub(super) const LARGEST_CLASS: usize = 4096;
const CLASSES: usize = size_class(LARGEST_CLASS) + 1;

pub(crate) struct ShapeInfo {
    pub kind: ShapeKind,
    /// The size of what the allocator hands out: an object, or a zone's quantum.
    pub bytes: usize,
    pub layout: &'static Layout,
    /// It holds pointers that a full count records.
    pub holds_counts: bool,
}

impl ShapeInfo {
    pub fn all(description: &'static Description) -> Vec<ShapeInfo> {
        let own = description.shapes.iter().map(|shape| {
            let layout = &description.layouts[shape.layout as usize];
            let zone = matches!(shape.kind, ShapeKind::Member { way: Way::Zone, .. });
            let counted = |kind| description.counted_cells || !matches!(kind, SlotKind::Cell { .. });
            let holds_counts = layout.pointers.iter().any(|slot| counted(slot.kind));
            ShapeInfo {
                kind: shape.kind,
                bytes: if zone { QUANTUM_BYTES } else { layout.bytes as usize },
                layout,
                holds_counts,
            }
        });
        let layout = &description.layouts[TEXT_LAYOUT as usize];
        let class =
            |class| ShapeInfo { kind: ShapeKind::Buffer, bytes: class_bytes(class), layout, holds_counts: true };
        own.chain((0..CLASSES).map(class)).collect()
    }
}

/// Classes step by 8 bytes up to 64, and from there by four to each doubling.
pub(super) const fn size_class(bytes: usize) -> usize {
    if bytes <= 64 {
        return (bytes - 1) / 8;
    }
    let power = (bytes - 1).ilog2() as usize;
    4 * (power - 5) + ((bytes - 1) >> (power - 2))
}

pub(super) const fn class_bytes(class: usize) -> usize {
    if class < 8 { 8 * (class + 1) } else { (class % 4 + 5) << (class / 4 + 2) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_size_gets_the_smallest_class_that_fits() {
        for bytes in 9..=LARGEST_CLASS {
            let class = size_class(bytes);
            assert!(class_bytes(class - 1) < bytes && bytes <= class_bytes(class), "{bytes}");
        }
    }
}
