//! The sieve of Eratosthenes.

pub fn run(limit: usize) {
    let (mut composite, mut primes) = (vec![false; limit], Vec::new());
    for number in 2..limit {
        if !composite[number] {
            primes.push(number);
            let mut multiple = number * number;
            while multiple < limit {
                composite[multiple] = true;
                multiple += number;
            }
        }
    }
    println!("{} primes sum to {}", primes.len(), primes.iter().sum::<usize>());
}
