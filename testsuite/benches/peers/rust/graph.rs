//! Breadth-first search of a random graph. The edges are weak, so a vector must hold every vertex.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use crate::random;

struct Vertex {
    _id: usize,
    edges: RefCell<Vec<Weak<Vertex>>>,
    distance: Cell<i64>,
}

fn random_graph(size: usize) -> Vec<Rc<Vertex>> {
    let make = |id| Rc::new(Vertex { _id: id, edges: RefCell::default(), distance: Cell::new(-1) });
    let (all, mut seed): (Vec<_>, _) = ((0..size).map(make).collect(), 8);
    for _ in 0..3 * size {
        let (first, second) = (&all[random(&mut seed) % size], &all[random(&mut seed) % size]);
        first.edges.borrow_mut().push(Rc::downgrade(second));
        second.edges.borrow_mut().push(Rc::downgrade(first));
    }
    all
}

fn search(start: &Rc<Vertex>) -> (usize, i64) {
    start.distance.set(0);
    let (mut found, mut next, mut sum) = (vec![start.clone()], 0, 0);
    while let Some(vertex) = found.get(next).cloned() {
        next += 1;
        sum += vertex.distance.get();
        for neighbour in vertex.edges.borrow().iter().filter_map(Weak::upgrade) {
            if neighbour.distance.get() < 0 {
                neighbour.distance.set(vertex.distance.get() + 1);
                found.push(neighbour);
            }
        }
    }
    (found.len(), sum)
}

pub fn run(rounds: usize, size: usize) {
    println!("{:?}", (0..rounds).fold((0, 0), |_, _| search(&random_graph(size)[size / 2])));
}
