//! Evaluates the claim of a `//! stat:` line, such as `collected + unfreed == 0 and visited <= 10 * allocated`.

use serde_json::Value as Json;

/// From the loosest to the tightest. A comparison gives 1 or 0.
const LEVELS: [&[&str]; 5] = [&["or"], &["and"], &["==", "!=", "<=", ">=", "<", ">"], &["+", "-"], &["*", "/"]];

pub fn holds(claim: &str, counters: &Json) -> Result<bool, String> {
    let mut reader = Reader { rest: claim, counters };
    let value = reader.level(0)?;
    match reader.rest.trim() {
        "" => Ok(value != 0.0),
        rest => Err(format!("cannot read {rest:?} in the claim {claim:?}")),
    }
}

struct Reader<'c> {
    rest: &'c str,
    counters: &'c Json,
}

impl Reader<'_> {
    fn take(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn level(&mut self, level: usize) -> Result<f64, String> {
        let Some(operators) = LEVELS.get(level) else { return self.operand() };
        let mut left = self.level(level + 1)?;
        while let Some(operator) = operators.iter().find(|operator| self.take(operator)) {
            left = apply(operator, left, self.level(level + 1)?);
        }
        Ok(left)
    }

    fn operand(&mut self) -> Result<f64, String> {
        if self.take("(") {
            let inner = self.level(0)?;
            return if self.take(")") { Ok(inner) } else { Err("a claim lacks a )".into()) };
        }
        let rest = self.rest.trim_start();
        let end = rest.find(|next: char| !next.is_alphanumeric() && next != '_' && next != '.').unwrap_or(rest.len());
        let word;
        (word, self.rest) = rest.split_at(end);
        let value = self.counters[word].as_f64().or_else(|| word.replace('_', "").parse().ok());
        value.ok_or_else(|| format!("{word:?} is neither a counter nor a number"))
    }
}

fn apply(operator: &str, left: f64, right: f64) -> f64 {
    match operator {
        "+" => left + right,
        "-" => left - right,
        "*" => left * right,
        "/" => left / right,
        "or" => f64::from(left != 0.0 || right != 0.0),
        "and" => f64::from(left != 0.0 && right != 0.0),
        "==" => f64::from(left == right),
        "!=" => f64::from(left != right),
        "<=" => f64::from(left <= right),
        ">=" => f64::from(left >= right),
        "<" => f64::from(left < right),
        _ => f64::from(left > right),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn claims_are_true_false_or_wrong() {
        let counters = serde_json::json!({"copied": 8100, "unfreed": 0});
        assert_eq!(holds("copied <= 20 * (200 + 200) + 100 and unfreed == 0", &counters), Ok(true));
        assert_eq!(holds("copied < 8_100 or unfreed > 0.5", &counters), Ok(false));
        assert!(holds("copies == 0", &counters).unwrap_err().contains("copies"));
        assert!(holds("copied == 0 0", &counters).is_err());
    }
}
