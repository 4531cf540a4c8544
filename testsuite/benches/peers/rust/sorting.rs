//! A heapsort by swaps, checked against the library's stable sort.

fn sift(heap: &mut [usize], mut at: usize, end: usize) {
    while 2 * at + 1 < end {
        let mut child = 2 * at + 1;
        if child + 1 < end && heap[child] < heap[child + 1] {
            child += 1;
        }
        if heap[at] >= heap[child] {
            return;
        }
        heap.swap(at, child);
        at = child;
    }
}

pub fn run(size: usize) {
    let mut seed = 7;
    let mut heap: Vec<usize> = (0..size).map(|_| crate::random(&mut seed)).collect();
    let mut sorted = heap.clone();
    sorted.sort();
    for at in (0..size / 2).rev() {
        sift(&mut heap, at, size);
    }
    for end in (1..size).rev() {
        heap.swap(0, end);
        sift(&mut heap, 0, end);
    }
    println!("{} {}", heap == sorted, heap[size / 2]);
}
