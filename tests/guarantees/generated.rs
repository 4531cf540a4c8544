//! A seeded batch of generated programs. The long run is the `hunt` example of the testsuite.

use std::sync::Mutex;

use bobbin_testsuite::hunt::Hunt;

#[test]
fn compiled_programs_agree_with_the_interpreter() {
    let mut hunt = Hunt::new(crate::compiler(), 0..60);
    (hunt.batch, hunt.variants, hunt.shrink_builds) = (5, 1, 40);
    let report = Mutex::new(String::new());
    let coverage = hunt.run(|finding| {
        *report.lock().unwrap() += &finding.as_test();
        false
    });
    let report = report.into_inner().unwrap();
    assert!(report.is_empty(), "{report}");
    assert_eq!(coverage.missed(), [""; 0], "{coverage}");
}
