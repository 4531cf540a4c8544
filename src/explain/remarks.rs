//! Puts every fact in one form: a place, a word, a sentence and the other places that bear on it.
//!
//! The text report, the page and the editor's hints all show these, so they cannot disagree.

use bobbin_analysis::facts::{CopyFact, ParameterFact, Passing, ReuseFact, Sharing, StickFact};
use bobbin_analysis::links::facts::{CycleFact, FieldFact, GroupFact, Kind, Reason};
use bobbin_analysis::links::way_name;
use bobbin_frontend::diagnostic::Label;
use bobbin_frontend::span::Span;

use super::Explanation;

/// In the order of how much a programmer can gain by acting on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Topic {
    Cycle,
    Copy,
    Budget,
    Guarded,
    Group,
    Proven,
    Link,
    PossibleCopy,
    Parameter,
    Reuse,
    Stick,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Remark {
    pub span: Span,
    pub topic: Topic,
    /// A word or two, for a hint or a heading.
    pub word: &'static str,
    pub message: String,
    pub related: Vec<Label>,
    pub help: Option<String>,
}

impl Remark {
    fn new(span: Span, topic: Topic, word: &'static str, message: String) -> Self {
        Remark { span, topic, word, message, related: Vec::new(), help: None }
    }

    fn at(mut self, spans: impl IntoIterator<Item = Span>, message: &str) -> Self {
        self.related.extend(spans.into_iter().map(|span| Label { span, message: message.to_string() }));
        self
    }

    fn because(self, sharing: &Sharing) -> Self {
        sharing.steps.iter().fold(self, |remark, (span, step)| remark.at([*span], step.describe()))
    }
}

/// In the order of the source, each once.
pub fn all(explanation: &Explanation) -> Vec<Remark> {
    let Explanation { links, ownership, .. } = explanation;
    let mut remarks: Vec<Remark> = links.fields.iter().filter(|fact| !fact.targets.is_empty()).map(field).collect();
    remarks.extend(links.groups.iter().map(group));
    remarks.extend(links.cycles.iter().map(cycle));
    remarks.extend(ownership.parameters.iter().map(parameter));
    remarks.extend(ownership.reuses.iter().map(reuse));
    remarks.extend(ownership.sticks.iter().map(stick));
    remarks.extend(ownership.copies.iter().map(copy));
    remarks.extend(ownership.over_budget.iter().map(|(name, span)| {
        Remark::new(
            *span,
            Topic::Budget,
            "too large",
            format!("`{name}` is too large to analyse fully, so it counts more"),
        )
    }));
    remarks.sort_by(|a, b| (a.span, a.topic, &a.message).cmp(&(b.span, b.topic, &b.message)));
    // Inlined copies and instances of one place say the same, each with its own other places.
    remarks.dedup_by(|later, kept| {
        let same = (later.span, &later.message) == (kept.span, &kept.message);
        for label in later.related.iter().filter(|_| same) {
            kept.related.extend((!kept.related.contains(label)).then(|| label.clone()));
        }
        same
    });
    remarks
}

/// A field's kind, and for a thread whether it is proven.
pub fn standing(fact: &FieldFact) -> &'static str {
    match fact.kind {
        Kind::Link => "link",
        Kind::Thread if fact.proven() => "proven thread",
        Kind::Thread => "guarded thread",
        Kind::Dynamic => "dynamic",
        Kind::Group => "group",
    }
}

pub fn field(fact: &FieldFact) -> Remark {
    let (topic, what) = match fact.kind {
        Kind::Link => (Topic::Link, "a link"),
        Kind::Thread if fact.proven() => (Topic::Proven, "not counted"),
        Kind::Thread => (Topic::Guarded, "checked at run time"),
        Kind::Dynamic => (Topic::Guarded, "tagged as each pointer is stored"),
        Kind::Group => (Topic::Link, "internal"),
    };
    let remark =
        Remark::new(fact.name.span, topic, standing(fact), format!("`{}` is {what}: {}", fact.name, fact.reason));
    let evidence =
        if matches!(fact.reason, Reason::NotRedundant(_)) { "this defeats the proof" } else { "stored here" };
    let remark = remark.at(fact.evidence.iter().copied(), evidence);
    match &fact.obstacle {
        Some(obstacle) if obstacle.span == fact.name.span => {
            Remark { help: Some(format!("not proven: {}", obstacle.cause)), ..remark }
        }
        Some(obstacle) => remark.at([obstacle.span], &format!("not proven: {}", obstacle.cause)),
        None => remark,
    }
}

pub fn group(fact: &GroupFact) -> Remark {
    let members: Vec<String> = fact.members.iter().map(|member| format!("`{}`", member.name)).collect();
    let message = format!(
        "each structure of {} has one count, by the way `{}`: {}",
        members.join(" and "),
        way_name(fact.way),
        fact.reason
    );
    let remark = Remark::new(fact.members[0].span, Topic::Group, "group", message);
    remark
        .at(fact.internal.iter().map(|field| field.span), "internal, so not counted")
        .at(fact.evidence.iter().copied(), "the evidence")
}

pub fn cycle(fact: &CycleFact) -> Remark {
    let remark = Remark::new(fact.through[0].span, Topic::Cycle, "cycle", fact.to_string());
    Remark {
        help: Some("clear one of these fields when the structure is done with, and it is freed at once".into()),
        ..remark
    }
    .at(fact.evidence.iter().copied(), "this may close the cycle")
}

pub fn parameter(fact: &ParameterFact) -> Remark {
    let remark = |word, what: String| Remark::new(fact.span, Topic::Parameter, word, format!("`{}` {what}", fact.name));
    match &fact.passing {
        Passing::Borrowed => remark("borrowed", "is held by the caller throughout, so no count changes".into()),
        Passing::Unique(taken) => {
            let what = format!("is always the only reference, and is taken over because {}", taken.describe());
            remark("unique", what).at(taken.span(), taken.describe())
        }
        Passing::Owned { taken, shared } => {
            let remark = remark("owned", format!("is taken over because {}", taken.describe()))
                .at(taken.span(), taken.describe());
            shared.iter().fold(remark, Remark::because)
        }
    }
}

pub fn reuse(fact: &ReuseFact) -> Remark {
    let when = if fact.certain { "always" } else { "if that is unique" };
    let kept = match fact.unchanged {
        0 => String::new(),
        1 => "; 1 slot is left as it is".into(),
        slots => format!("; {slots} slots are left as they are"),
    };
    let message = format!("`{}` overwrites a dying cell, {when}{kept}", fact.constructor);
    Remark::new(fact.span, Topic::Reuse, "reused", message).at([fact.of], "the cell that dies")
}

pub fn stick(fact: &StickFact) -> Remark {
    let message = format!("this `{}` is shared, so only the collector can free it", fact.ty);
    Remark::new(fact.span, Topic::Stick, "sticky", message).at(fact.used_later, "it is used again here")
}

pub fn copy(fact: &CopyFact) -> Remark {
    let remark = match fact.likely {
        true => Remark {
            help: Some("finish with the other reference before the write, and it happens in place".into()),
            ..Remark::new(fact.span, Topic::Copy, "copies", format!("this write copies a shared `{}`", fact.ty))
        },
        false => Remark::new(
            fact.span,
            Topic::PossibleCopy,
            "may copy",
            format!("this write copies the `{}` if it is shared", fact.ty),
        ),
    };
    remark.because(&fact.why)
}
