//! The product of two matrices of floats, each a vector of rows.

fn filled(size: usize, seed: &mut u64) -> Vec<Vec<f64>> {
    (0..size).map(|_| (0..size).map(|_| (crate::random(seed) % 10) as f64).collect()).collect()
}

pub fn run(size: usize) {
    let mut seed = 5;
    let (left, right) = (filled(size, &mut seed), filled(size, &mut seed));
    let mut product = vec![vec![0.0; size]; size];
    for row in 0..size {
        for middle in 0..size {
            for column in 0..size {
                product[row][column] += left[row][middle] * right[middle][column];
            }
        }
    }
    println!("{}", product.iter().flatten().sum::<f64>() as i64);
}
