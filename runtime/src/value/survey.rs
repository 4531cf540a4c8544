//! Making a picture of what a value leads to, breadth first, whichever strategy holds it.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::picture::{Arrow, Figure, Picture, Stroke};

/// A picture of more than this is unreadable; it says what it leaves out.
const MOST_FIGURES: usize = 200;
pub(crate) const MOST_LINES: usize = 16;
const MOST_CHARACTERS: usize = 32;

/// What a slot holds.
pub(crate) enum Content<Object> {
    Text(String),
    /// With the stroke of its arrow, and the name of its tag.
    Pointer(Object, (Stroke, &'static str)),
}

/// An object's title, and the contents of its slots with their labels.
pub(crate) type Sketch<Object> = (String, Vec<(String, Content<Object>)>);

impl<Object> Content<Object> {
    /// The start of a printed form.
    pub fn shortened(printed: &[u8]) -> Self {
        let text = String::from_utf8_lossy(printed);
        let cut = text.chars().nth(MOST_CHARACTERS).map(|_| '…');
        Content::Text(text.chars().take(MOST_CHARACTERS).chain(cut).collect())
    }
}

/// The picture of a value with these slots, and of each object that they lead to.
pub(crate) fn survey<Object: Copy + PartialEq>(
    slots: impl Iterator<Item = Content<Object>>,
    mut sketch: impl FnMut(Object) -> Sketch<Object>,
) -> Picture {
    let (mut picture, mut objects) = (Picture::default(), Vec::new());
    let mut next: Option<Sketch<Object>> = Some(("value".into(), slots.map(|slot| (String::new(), slot)).collect()));
    while let Some((title, slots)) = next {
        let from = picture.figures.len();
        let more = slots.len() > MOST_LINES;
        let mut lines = Vec::new();
        for (label, content) in slots.into_iter().take(MOST_LINES) {
            let shown = match content {
                Content::Text(text) => text,
                Content::Pointer(object, (stroke, tag)) => {
                    if objects.len() < MOST_FIGURES && !objects.contains(&object) {
                        objects.push(object);
                    }
                    let to = objects.iter().position(|&other| other == object);
                    picture.arrows.extend(to.map(|to| Arrow { from, line: lines.len(), to: to + 1, stroke }));
                    if to.is_some() { tag.into() } else { format!("{tag}, not drawn") }
                }
            };
            lines.push(if label.is_empty() { shown } else { format!("{label}: {shown}") });
        }
        lines.extend(more.then(|| "…".into()));
        picture.figures.push(Figure { title, lines });
        next = objects.get(from).map(|&object| sketch(object));
    }
    picture
}
