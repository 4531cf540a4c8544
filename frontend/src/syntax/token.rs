//! The kinds of token, and how each is spelt.

use crate::span::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub kind: TokenKind,
    /// From the start of the file.
    pub range: Range,
}

/// A token as the grammar read it, which is what laying it out needs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Passed {
    pub token: Token,
    pub role: Role,
    /// It is the first of an item, a statement, an arm or an element of a list.
    pub begins_element: bool,
}

/// What a token that has several uses does here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Plain,
    /// It belongs to what follows: a sign, or the `|` before a closure's parameters.
    Prefix,
    /// It belongs to what precedes: the `(` of a call, or the `>` after type arguments.
    Postfix,
    /// It belongs to both: the `<` before type arguments, or the `{` of a set.
    Tight,
    Infix,
    /// The `{` before statements or arms.
    Block,
}

macro_rules! token_kinds {
    (keywords { $($keyword:ident $word:literal)* } symbols { $($symbol:ident $sign:literal)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum TokenKind {
            /// A name that does not start with an upper-case letter.
            Lower,
            Upper,
            Int,
            Float,
            Str,
            End,
            $($keyword,)*
            $($symbol,)*
        }

        pub const KEYWORDS: &[&str] = &[$($word),*];

        impl TokenKind {
            pub(super) fn keyword(word: &str) -> Option<TokenKind> {
                match word {
                    $($word => Some(TokenKind::$keyword),)*
                    _ => None,
                }
            }

            pub(super) fn symbol(sign: &str) -> Option<TokenKind> {
                match sign {
                    $($sign => Some(TokenKind::$symbol),)*
                    _ => None,
                }
            }

            pub fn is_keyword(self) -> bool {
                matches!(self, $(TokenKind::$keyword)|*)
            }

            /// How a message refers to a token of this kind.
            pub fn describe(self) -> &'static str {
                match self {
                    TokenKind::Lower => "a lower-case name",
                    TokenKind::Upper => "an upper-case name",
                    TokenKind::Int => "an integer",
                    TokenKind::Float => "a float",
                    TokenKind::Str => "a string",
                    TokenKind::End => "the end of the file",
                    $(TokenKind::$keyword => concat!("`", $word, "`"),)*
                    $(TokenKind::$symbol => concat!("`", $sign, "`"),)*
                }
            }
        }
    };
}

token_kinds! {
    keywords {
        Break "break" Const "const" Continue "continue" Else "else" Enum "enum" False "false" Fn "fn" For "for"
        If "if" Import "import" In "in" Inout "inout" Let "let" Match "match" Nil "nil" Pub "pub" Return "return"
        Struct "struct" True "true" Var "var" While "while"
    }
    symbols {
        OpenParen "(" CloseParen ")" OpenBracket "[" CloseBracket "]" OpenBrace "{" CloseBrace "}"
        Comma "," Semicolon ";" Colon ":" ColonColon "::" Dot "." DotDot ".." At "@" Arrow "->" FatArrow "=>"
        Question "?" QuestionQuestion "??" Bang "!"
        Plus "+" Minus "-" Star "*" Slash "/" Percent "%" ShiftLeft "<<" ShiftRight ">>"
        Ampersand "&" Caret "^" Bar "|" AndAnd "&&" OrOr "||"
        EqualEqual "==" NotEqual "!=" Less "<" LessEqual "<=" Greater ">" GreaterEqual ">="
        Equal "=" PlusEqual "+=" MinusEqual "-=" StarEqual "*=" SlashEqual "/=" PercentEqual "%="
    }
}
