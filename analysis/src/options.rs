//! What the user may choose of the analysis.

/// How a program's memory is managed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strategy {
    #[default]
    Auto,
    Rc,
    Mrb,
    Copying,
    Rcm,
}

/// Something that can be switched off without changing a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    Inline,
    Borrows,
    Unique,
    Reuse,
    Threads,
    Groups,
    Cache,
    Knots,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub strategy: Strategy,
    pub without: Vec<Pass>,
    /// Frees even what dies at the very end of the run, where that could be seen: under `--stats` and `--heap`.
    pub frees_all: bool,
    /// Checks the IR after each pass, and keeps what lets the runtime check proofs.
    pub verify: bool,
    /// Gathers the facts about ownership, for functions that nothing calls too.
    pub explain: bool,
}

impl Strategy {
    pub const NAMED: [(&str, Strategy); 5] = [
        ("auto", Strategy::Auto),
        ("rc", Strategy::Rc),
        ("mrb", Strategy::Mrb),
        ("copying", Strategy::Copying),
        ("rcm", Strategy::Rcm),
    ];
}

impl Pass {
    pub const NAMED: [(&str, Pass); 8] = [
        ("inline", Pass::Inline),
        ("borrows", Pass::Borrows),
        ("unique", Pass::Unique),
        ("reuse", Pass::Reuse),
        ("threads", Pass::Threads),
        ("groups", Pass::Groups),
        ("cache", Pass::Cache),
        ("knots", Pass::Knots),
    ];
}

impl Options {
    /// Whether the strategy has a pass, and it is switched on.
    pub fn runs(&self, pass: Pass) -> bool {
        let has = match pass {
            Pass::Inline => true,
            Pass::Borrows | Pass::Unique | Pass::Reuse | Pass::Groups => self.strategy == Strategy::Auto,
            Pass::Threads => matches!(self.strategy, Strategy::Auto | Strategy::Rcm),
            Pass::Cache => matches!(self.strategy, Strategy::Auto | Strategy::Mrb),
            Pass::Knots => self.strategy == Strategy::Mrb,
        };
        has && !self.without.contains(&pass)
    }
}
