//! The flags that `run` and `build` share, and the options that they give each stage.

use std::ffi::OsString;

use bobbin_analysis::{Pass, Strategy};
use bobbin_codegen::Listing;
use bobbin_runtime::abi::StatsFormat;
use bobbin_runtime::rcm::Model;
use bobbin_runtime::rooted::schema::Strategy as Rooted;
use clap::builder::{PossibleValuesParser, TypedValueParser};

const PAPERS_AVAIL: u32 = 16;
/// The avail stacks are static data.
const MOST_AVAIL: i64 = 1 << 16;

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Build options")]
pub struct Flags {
    /// How memory is managed
    #[arg(long, value_name = "STRATEGY", default_value = "auto", value_parser = one_of(&Strategy::NAMED))]
    memory: Strategy,
    /// For rcm, which of its paper's five machines to emulate [default: full]
    #[arg(long, value_name = "MODEL", value_parser = one_of(&Model::ALL.map(|model| (model.name(), model))))]
    rcm_model: Option<Model>,
    /// For mrb, how many deleted objects of each shape are remembered [default: 16]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=MOST_AVAIL))]
    avail: Option<u32>,
    /// Switch passes off; the program's output stays the same
    #[arg(long, value_name = "PASS,...", value_delimiter = ',', value_parser = one_of(&Pass::NAMED))]
    without: Vec<Pass>,
    /// A fixed heap, such as 3M (one semispace, where there are two); otherwise it grows
    #[arg(long, value_name = "SIZE", value_parser = size)]
    heap: Option<u64>,
    /// Count what memory management does, and report on standard error at exit
    #[arg(long, value_name = "FORMAT", num_args = 0..=1, require_equals = true, default_missing_value = "text",
        value_parser = one_of(&[("text", StatsFormat::Text), ("json", StatsFormat::Json)]))]
    stats: Option<StatsFormat>,
    /// Poison freed memory, collect very often, and audit every count, tag and thread
    #[arg(long)]
    verify: bool,
    /// Stop early, and give this form of the program
    #[arg(long, value_name = "FORM")]
    pub emit: Option<Emit>,
    /// Link with a C library, for `extern fn`
    #[arg(short = 'l', value_name = "LIBRARY")]
    pub libraries: Vec<OsString>,
    /// Look for C libraries in this folder too
    #[arg(short = 'L', value_name = "FOLDER")]
    pub library_folders: Vec<OsString>,
    /// Build the file's `test` blocks; the executable runs the one whose number it is given
    #[arg(long, hide = true)]
    pub tests: bool,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Emit {
    /// Bobbin's IR, with ownership explicit
    Ir,
    /// Cranelift's IR
    Clif,
    /// Assembly
    Asm,
    /// The object file, without the runtime
    Obj,
}

fn one_of<T: Copy + Send + Sync + 'static>(named: &[(&'static str, T)]) -> impl TypedValueParser<Value = T> + use<T> {
    let named = named.to_vec();
    let names = PossibleValuesParser::new(named.iter().map(|entry| entry.0));
    names.map(move |name| named.iter().find(|entry| entry.0 == name).expect("the name is one of those offered").1)
}

/// A number of bytes, or of K, M or G, which are powers of 1024.
pub fn size(text: &str) -> Result<u64, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let power = match unit.to_ascii_uppercase().as_str() {
        "" | "B" => Some(0),
        "K" | "KB" | "KIB" => Some(1),
        "M" | "MB" | "MIB" => Some(2),
        "G" | "GB" | "GIB" => Some(3),
        _ => None,
    };
    let bytes = number.trim().parse::<f64>().ok().zip(power).map(|(number, power)| number * 1024f64.powi(power));
    let bytes = bytes.filter(|bytes| (1.0..(1u64 << 46) as f64).contains(bytes));
    bytes
        .map(|bytes| bytes as u64)
        .ok_or_else(|| "write a size above zero and below 65536G, such as 65536, 512K, 2.5M or 1G".into())
}

impl Flags {
    pub fn analysis(&self) -> bobbin_analysis::Options {
        bobbin_analysis::Options {
            strategy: self.memory,
            without: self.without.clone(),
            verify: self.verify,
            frees_all: self.stats.is_some() || self.heap.is_some(),
            explain: false,
        }
    }

    pub fn codegen(&self) -> bobbin_codegen::Options {
        let listing = match self.emit {
            Some(Emit::Clif) => Some(Listing::Clif),
            Some(Emit::Asm) => Some(Listing::Assembly),
            _ => None,
        };
        bobbin_codegen::Options {
            strategy: self.memory,
            stats: self.stats,
            verify: self.verify,
            heap_limit: self.heap,
            listing,
            rooted: self.rooted(),
        }
    }

    fn rooted(&self) -> Option<Rooted> {
        let [cache, knots] = [Pass::Cache, Pass::Knots].map(|pass| self.analysis().runs(pass));
        match self.memory {
            Strategy::Auto | Strategy::Rc => None,
            Strategy::Copying => Some(Rooted::Copying),
            Strategy::Mrb => Some(Rooted::OneBit { avail: self.avail.unwrap_or(PAPERS_AVAIL), cache, knots }),
            Strategy::Rcm => Some(Rooted::Device { model: self.rcm_model.unwrap_or_default() as u8 }),
        }
    }

    /// Refuses a flag that the strategy would ignore.
    pub fn check(&self) -> Result<(), String> {
        match self.memory {
            memory if memory != Strategy::Rcm && self.rcm_model.is_some() => {
                Err("--rcm-model needs --memory rcm".into())
            }
            memory if memory != Strategy::Mrb && self.avail.is_some() => Err("--avail needs --memory mrb".into()),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::size;

    #[test]
    fn sizes_have_binary_units() {
        assert_eq!(["65536", "512K", "2.5m", "1GiB"].map(size), [Ok(65536), Ok(512 << 10), Ok(5 << 19), Ok(1 << 30)]);
        assert!(["", "0", "-1M", "M", "3X", "1e9", "inf", "99999999G"].map(size).iter().all(Result::is_err));
    }
}
