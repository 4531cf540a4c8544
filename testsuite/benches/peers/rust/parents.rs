//! A document tree whose elements know their parents.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use crate::random;

struct Element {
    _id: usize,
    parent: Weak<RefCell<Element>>,
    children: Vec<Link>,
}

type Link = Rc<RefCell<Element>>;

fn make(id: usize, parent: Weak<RefCell<Element>>) -> Link {
    Rc::new(RefCell::new(Element { _id: id, parent, children: Vec::new() }))
}

fn pick(root: &Link, seed: &mut u64) -> Link {
    let children = &root.borrow().children;
    if children.is_empty() || random(seed).is_multiple_of(8) {
        return root.clone();
    }
    pick(&children[random(seed) % children.len()], seed)
}

fn depth(element: &Link) -> usize {
    std::iter::successors(element.borrow().parent.upgrade(), |at| at.borrow().parent.upgrade()).count()
}

fn size(element: &Link) -> usize {
    1 + element.borrow().children.iter().map(size).sum::<usize>()
}

pub fn run(rounds: usize, steps: usize) {
    let mut result = (0, 0);
    for _ in 0..rounds {
        let (root, mut seed, mut depths) = (make(0, Weak::new()), 4, 0);
        for id in 1..steps {
            let element = pick(&root, &mut seed);
            depths += depth(&element);
            if id % 10 != 0 || depth(&element) <= 3 {
                element.borrow_mut().children.push(make(id, Rc::downgrade(&element)));
            } else if let Some(child) = element.borrow_mut().children.pop() {
                child.borrow_mut().parent = Weak::new();
            }
        }
        result = (size(&root), depths);
    }
    println!("{result:?}");
}
