use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::*;

fn pair(device: &mut Device, left: Word, right: Word) -> Word {
    let node = device.read(NEW_BINARY);
    device.write(node, left);
    device.write(node + RIGHT, right);
    node
}

#[test]
fn a_reflexive_assignment_keeps_a_unique_node() {
    let mut device = Device::new(4);
    let node = pair(&mut device, NIL, NIL);
    device.write(PACRAM, node);
    device.write(PACRAM, node);
    assert_eq!((device.count(node), device.traffic.freed), (1, 0));
}

#[test]
fn a_freed_node_holds_its_children_until_it_is_overwritten() {
    let mut device = Device::new(4);
    let child = pair(&mut device, NIL, NIL);
    let parent = pair(&mut device, child, NIL);
    device.write(PACRAM, parent);
    device.write(PACRAM, NIL);
    assert!(device.is_free(parent) && !device.is_free(child));
    assert_eq!(device.read(NEW_ATOM), parent);
    // An atom's bits are dead, even where they look like a pointer.
    device.write(parent, child);
    assert!(device.is_free(child));
}

#[test]
fn ad_hoc_commands_nail_and_release() {
    let mut device = Device::new(1);
    let node = device.read(NEW_BINARY + NAILED);
    assert_eq!((device.count(node), device.read(NEW_BINARY)), (1, NIL));
    device.write(INCREMENT, node);
    device.write(DECREMENT, node);
    assert!(!device.is_free(node));
    device.write(DECREMENT, node);
    assert_eq!(device.read(NEW_BINARY), node);
}

#[test]
fn plain_ram_ignores_ad_hoc_commands() {
    let mut device = Device::new(1);
    device.write(MODE, RAM_MODE);
    let node = pair(&mut device, NIL, NIL);
    for command in [INCREMENT, DECREMENT] {
        device.write(command, node);
    }
    assert_eq!((device.in_use(), device.traffic.dispatches), (1, 0));
}

#[test]
fn a_count_sticks_until_a_collection_recomputes_it() {
    let mut machine = Machine::new(Model::Full, Threads::AsDesigned, 4);
    machine.device = Device::new(4).with_count_width(2);
    let node = pair(&mut machine.device, NIL, NIL);
    for index in 0..5 {
        machine.device.write(stack_address(index), node);
    }
    for index in 1..5 {
        machine.device.write(stack_address(index), NIL);
    }
    assert_eq!(machine.device.count(node), 3);
    machine.collect(1);
    assert_eq!(machine.device.count(node), 1);
}

#[test]
fn a_thread_takes_three_writes_as_built_and_one_as_designed() {
    for (threads, writes) in [(Threads::AsBuilt, 3), (Threads::AsDesigned, 1)] {
        let mut machine = Machine::new(Model::Full, threads, 4);
        let node = pair(&mut machine.device, NIL, NIL);
        machine.device.write(PACRAM, node);
        let before = machine.device.traffic.writes;
        machine.write_thread(node, node);
        assert_eq!((machine.device.traffic.writes - before, machine.device.read(node)), (writes, node));
        machine.device.write(PACRAM, NIL);
        assert_eq!(machine.device.in_use(), 0);
    }
}

#[test]
fn marking_takes_six_four_or_one_cycles_a_node() {
    for (live, cycles) in [([false, false], 1), ([true, false], 4 + 1), ([false, true], 4 + 1), ([true, true], 6 + 2)] {
        let mut device = Device::new(4);
        let fields = live.map(|live| if live { pair(&mut device, NIL, NIL) } else { immediate(-7) });
        let node = pair(&mut device, fields[0], fields[1]);
        device.write(MODE, GC_MODE);
        device.traffic = Traffic::default();
        Marker::new(node, false).run(&mut device);
        assert_eq!(device.traffic.reads + device.traffic.writes, cycles);
        assert_eq!([device.peek(node), device.peek(node + RIGHT)], fields);
    }
}

/// A graph in unlimited memory: a node is an index, and its number is kept in an atom beside it.
#[derive(Default)]
struct Graph {
    roots: [Option<usize>; 6],
    next: Vec<Option<usize>>,
}

/// Checks that the device holds `graph`, and gives the nodes that it takes.
fn assert_holds(device: &Device, graph: &Graph) -> usize {
    let mut seen = BTreeMap::new();
    for (index, root) in graph.roots.into_iter().enumerate() {
        let mut word = device.peek(stack_address(index));
        let mut expected = root;
        while let Some(number) = expected {
            assert!(!device.is_free(word) && !device.is_free(device.peek(word)));
            assert_eq!(device.peek(device.peek(word)), number as Word);
            if let Some(earlier) = seen.insert(number, word) {
                assert_eq!(earlier, word);
                break;
            }
            (word, expected) = (device.peek(word + RIGHT), graph.next[number]);
        }
        assert_eq!(word == NIL, expected.is_none());
    }
    2 * seen.len()
}

fn assert_counts_are_exact(device: &Device) {
    let fields = device.addresses().flat_map(|node| [node, node + RIGHT]).filter(|&field| device.is_live(field));
    let pointers: Vec<Word> = fields.map(|field| device.peek(field)).chain(device.stack().iter().copied()).collect();
    for node in device.addresses() {
        assert_eq!(device.count(node) as usize, pointers.iter().filter(|&&word| word == node).count());
    }
}

#[test]
fn every_model_agrees_with_unlimited_memory() {
    for (model, mut seed) in Model::ALL.into_iter().flat_map(|model| (0..4).map(move |seed| (model, seed))) {
        let mut machine = Machine::new(model, Threads::AsDesigned, 60);
        let mut graph = Graph::default();
        for _ in 0..1500 {
            if machine.device.in_use() + 2 > machine.device.capacity() {
                machine.collect(graph.roots.len());
                assert_eq!(machine.device.in_use(), assert_holds(&machine.device, &graph));
            }
            let [to, from] = [(); 2].map(|()| random_below(&mut seed, graph.roots.len()));
            let [holder, word] = [to, from].map(|root| machine.device.read(stack_address(root)));
            match (random_below(&mut seed, 3), graph.roots[to]) {
                (0, Some(number)) => {
                    machine.device.write(holder + RIGHT, word);
                    graph.next[number] = graph.roots[from];
                }
                (1, Some(number)) => {
                    let next = machine.device.read(holder + RIGHT);
                    machine.device.write(stack_address(from), next);
                    graph.roots[from] = graph.next[number];
                }
                _ => {
                    let (atom, node) = (machine.allocate(NEW_ATOM), machine.allocate(NEW_BINARY));
                    let number = graph.next.len() as Word;
                    for (field, word) in [(atom, number), (atom + RIGHT, node), (node, atom), (node + RIGHT, word)] {
                        machine.device.write(field, word);
                    }
                    machine.device.write(stack_address(to), node);
                    graph.next.push(graph.roots[from]);
                    graph.roots[to] = Some(number as usize);
                }
            }
            assert_holds(&machine.device, &graph);
            if model == Model::Full {
                assert_counts_are_exact(&machine.device);
            }
        }
        let report = machine.report();
        assert!(report.collections > 0 && report.traffic.stray == 0);
        assert_eq!(report.traffic.freed > 0, model == Model::Full);
    }
}

#[test]
fn no_live_node_is_freed_when_dispatches_keep_their_order() {
    let run = |seed| Simulation::new(3, 4, Order::AsDispatched, seed).run(5000).unwrap();
    let outcomes: Vec<Outcome> = (0..20).map(run).collect();
    assert!(outcomes.iter().all(|outcome| outcome.freed > 0 && outcome.longest_queue > 3));
    assert!(outcomes.iter().any(|outcome| outcome.collections > 0));
}

#[test]
fn each_weaker_order_frees_a_live_node() {
    for order in [Order::PerPath, Order::DecrementFirst, Order::Any] {
        let fault = (0..20).find_map(|seed| Simulation::new(3, 4, order, seed).run(5000).err());
        assert!(matches!(fault, Some(Fault::LiveNodeFreed { .. })), "{order:?} gave {fault:?}");
    }
}
