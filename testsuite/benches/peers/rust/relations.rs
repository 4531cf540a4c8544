//! A database of objects and their relationships, each with an inverse.

use std::cell::RefCell;
use std::iter::successors;
use std::rc::{Rc, Weak};

type Link<Node> = Rc<RefCell<Node>>;
type Thread<Node> = Weak<RefCell<Node>>;

#[derive(Default)]
struct Object {
    id: usize,
    next: Option<Link<Object>>,
    prev: Thread<Object>,
    relationships: Option<Link<Relationship>>,
}

#[derive(Default)]
struct Relationship {
    target: Thread<Object>,
    inverse: Thread<Relationship>,
    next: Option<Link<Relationship>>,
    prev: Thread<Relationship>,
}

fn follow<Node>(thread: &Thread<Node>) -> Link<Node> {
    thread.upgrade().expect("the database holds it")
}

fn relationships(object: &Link<Object>) -> impl Iterator<Item = Link<Relationship>> + use<> {
    successors(object.borrow().relationships.clone(), |at| at.borrow().next.clone())
}

fn attach(from: &Link<Object>, target: &Link<Object>) -> Link<Relationship> {
    let next = from.borrow_mut().relationships.take();
    let made = Rc::new(RefCell::new(Relationship { target: Rc::downgrade(target), next, ..Relationship::default() }));
    if let Some(old) = &made.borrow().next {
        old.borrow_mut().prev = Rc::downgrade(&made);
    }
    from.borrow_mut().relationships = Some(made.clone());
    made
}

fn relate(first: &Link<Object>, second: &Link<Object>) {
    let (there, back) = (attach(first, second), attach(second, first));
    there.borrow_mut().inverse = Rc::downgrade(&back);
    back.borrow_mut().inverse = Rc::downgrade(&there);
}

fn detach(from: &Link<Object>, gone: &Link<Relationship>) {
    let mut gone = gone.borrow_mut();
    if let Some(after) = &gone.next {
        after.borrow_mut().prev = gone.prev.clone();
    }
    match gone.prev.upgrade() {
        Some(before) => before.borrow_mut().next = gone.next.take(),
        None => from.borrow_mut().relationships = gone.next.take(),
    }
}

fn unrelate(first: &Link<Object>, second: &Link<Object>) {
    let there = relationships(first).find(|at| at.borrow().target.as_ptr() == Rc::as_ptr(second));
    let there = there.expect("they are related");
    let back = follow(&there.borrow().inverse);
    detach(first, &there);
    detach(second, &back);
}

fn round(size: usize) -> (usize, usize) {
    let (mut objects, mut pairs, mut seed) = (Vec::<Link<Object>>::new(), Vec::new(), 6);
    for id in 0..size {
        let prev = objects.last().map(Rc::downgrade).unwrap_or_default();
        let object = Rc::new(RefCell::new(Object { id, prev, ..Object::default() }));
        if let Some(last) = objects.last() {
            last.borrow_mut().next = Some(object.clone());
        }
        objects.push(object);
    }
    for id in 0..size {
        for step in 1..=20 {
            relate(&objects[id], &objects[(id + step) % size]);
            pairs.push((id, (id + step) % size));
        }
    }
    for _ in 0..size * 15 {
        let (first, second) = pairs.swap_remove(crate::random(&mut seed) % pairs.len());
        unrelate(&objects[first], &objects[second]);
    }
    let (mut count, mut sum) = (0, 0);
    for object in successors(objects.last().cloned(), |at| at.borrow().prev.upgrade()) {
        for relationship in relationships(&object) {
            let relationship = relationship.borrow();
            assert!(follow(&relationship.inverse).borrow().target.as_ptr() == Rc::as_ptr(&object));
            count += 1;
            sum += follow(&relationship.target).borrow().id * object.borrow().id;
        }
    }
    (count, sum)
}

pub fn run(rounds: usize, size: usize) {
    println!("{:?}", (0..rounds).fold((0, 0), |_, _| round(size)));
}
