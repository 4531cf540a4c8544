//! Items, attributes and types.

use std::sync::Arc;

use super::{Parsed, ParsedItem, Parser};
use crate::diagnostic::Diagnostic;
use crate::syntax::TokenKind;
use crate::syntax::ast::{Attribute, Binding, Expr, Header, HeaderKind, Ident, Type, TypeKind};

impl Parser<'_> {
    pub(super) fn items(&mut self) -> Vec<ParsedItem> {
        let mut items = Vec::new();
        while !self.at(TokenKind::End) {
            let first = self.position;
            self.origin = self.token().range.start;
            self.begins_element = true;
            match self.item() {
                Ok(item) => items.push(item),
                Err(_) => {
                    while !self.at(TokenKind::End) && (self.position == first || !self.at_item()) {
                        self.advance();
                    }
                }
            }
        }
        items
    }

    /// Whether an item starts here, as nothing inside a body could.
    pub(super) fn at_item(&self) -> bool {
        match (self.kind(), self.kind_ahead(1)) {
            (TokenKind::Import | TokenKind::Pub | TokenKind::Enum | TokenKind::Struct | TokenKind::Const, next) => {
                matches!(next, TokenKind::Lower | TokenKind::Upper) || next.is_keyword()
            }
            (TokenKind::Fn, TokenKind::Lower) => true,
            (TokenKind::Lower, TokenKind::Upper) => self.at_word("node"),
            (TokenKind::Lower, TokenKind::Str) => self.at_word("test"),
            (TokenKind::Lower, TokenKind::Fn) => self.at_word("extern"),
            _ => false,
        }
    }

    fn item(&mut self) -> Parsed<ParsedItem> {
        let start = self.here();
        let attributes = self.attributes()?;
        let public = self.eat(TokenKind::Pub);
        let (mut header, body) = match self.kind() {
            TokenKind::Import => self.import()?,
            TokenKind::Fn => self.function(false)?,
            TokenKind::Enum => self.enumeration()?,
            TokenKind::Struct => self.record(false)?,
            TokenKind::Const => self.constant()?,
            _ if self.at_word("node") => self.record(true)?,
            _ if self.at_word("test") => self.test()?,
            _ if self.at_word("extern") => {
                self.advance();
                self.function(true)?
            }
            kind => {
                let help = matches!(kind, TokenKind::Let | TokenKind::Var)
                    .then(|| "there are no global variables; a constant is `const NAME: type = value;`".to_owned());
                let error = self.expectation("`fn`, `enum`, `struct`, `node`, `const`, `import` or `test`");
                return Err(self.report(error.with_optional_help(help)));
            }
        };
        if public && matches!(header.kind, HeaderKind::Import | HeaderKind::Test) {
            self.report(Diagnostic::error(start, "an import or a test cannot be `pub`"));
        }
        (header.attributes, header.public) = (attributes, public);
        Ok(ParsedItem { range: self.absolute(self.since(start)), header: Arc::new(header), body: body.map(Arc::new) })
    }

    fn attributes(&mut self) -> Parsed<Vec<Attribute>> {
        let mut attributes = Vec::new();
        while self.at(TokenKind::At) {
            let start = self.advance();
            let name = self.name(TokenKind::Lower, "an attribute")?;
            let mut arguments = Vec::new();
            if self.eat(TokenKind::OpenParen) {
                arguments = self.list(TokenKind::CloseParen, |parser| parser.name(TokenKind::Lower, "an option"))?;
            }
            attributes.push(Attribute { name, arguments, range: self.since(start) });
        }
        Ok(attributes)
    }

    fn import(&mut self) -> Parsed<(Header, Option<Expr>)> {
        self.advance();
        let name = self.name(TokenKind::Lower, "a module")?;
        self.end_statement()?;
        Ok((header(name, Vec::new(), HeaderKind::Import), None))
    }

    fn test(&mut self) -> Parsed<(Header, Option<Expr>)> {
        self.advance();
        if !self.at(TokenKind::Str) {
            return Err(self.expected("the test's name as a string"));
        }
        let range = self.here();
        let name = Ident { name: self.plain_string()?, range };
        Ok((header(name, Vec::new(), HeaderKind::Test), Some(self.block()?)))
    }

    fn constant(&mut self) -> Parsed<(Header, Option<Expr>)> {
        self.advance();
        let name = self.name(TokenKind::Upper, "a constant")?;
        let ty = self.annotation("constant")?;
        self.expect(TokenKind::Equal)?;
        let value = self.expr()?;
        self.end_statement()?;
        Ok((header(name, Vec::new(), HeaderKind::Constant(ty)), Some(value)))
    }

    fn function(&mut self, is_extern: bool) -> Parsed<(Header, Option<Expr>)> {
        self.expect(TokenKind::Fn)?;
        // A C function's name is not ours to choose, but an upper-case one could not be called.
        let name = self.name(TokenKind::Lower, "a function")?;
        let generics = self.generics()?;
        self.expect(TokenKind::OpenParen)?;
        let parameters = self.list(TokenKind::CloseParen, |parser| parser.binding("parameter"))?;
        let result = if self.eat(TokenKind::Arrow) { Some(self.ty()?) } else { None };
        let body = if is_extern { self.end_statement().map(|()| None)? } else { Some(self.block()?) };
        Ok((header(name, generics, HeaderKind::Function { parameters, result, is_extern }), body))
    }

    fn enumeration(&mut self) -> Parsed<(Header, Option<Expr>)> {
        let (name, generics) = self.type_head()?;
        let variants = self.list(TokenKind::CloseBrace, |parser| {
            let name = parser.name(TokenKind::Upper, "a constructor")?;
            let has_fields = parser.eat(TokenKind::OpenParen);
            Ok((name, if has_fields { parser.list(TokenKind::CloseParen, Self::ty)? } else { Vec::new() }))
        })?;
        Ok((header(name, generics, HeaderKind::Enum(variants)), None))
    }

    fn record(&mut self, is_node: bool) -> Parsed<(Header, Option<Expr>)> {
        let (name, generics) = self.type_head()?;
        let fields = self.list(TokenKind::CloseBrace, |parser| parser.binding("field"))?;
        Ok((header(name, generics, HeaderKind::Record { fields, is_node }), None))
    }

    /// From the keyword of a type's declaration to its `{`.
    fn type_head(&mut self) -> Parsed<(Ident, Vec<Ident>)> {
        self.advance();
        let head = (self.name(TokenKind::Upper, "a type")?, self.generics()?);
        self.expect(TokenKind::OpenBrace)?;
        Ok(head)
    }

    fn generics(&mut self) -> Parsed<Vec<Ident>> {
        if !self.eat(TokenKind::Less) {
            return Ok(Vec::new());
        }
        self.list(TokenKind::Greater, |parser| parser.name(TokenKind::Upper, "a type parameter"))
    }

    fn binding(&mut self, role: &str) -> Parsed<Binding> {
        let attributes = self.attributes()?;
        let inout = role == "parameter" && self.eat(TokenKind::Inout);
        let name = self.name(TokenKind::Lower, &format!("a {role}"))?;
        Ok(Binding { attributes, inout, name, ty: self.annotation(role)? })
    }

    fn annotation(&mut self, role: &str) -> Parsed<Type> {
        if self.eat(TokenKind::Colon) { self.ty() } else { Err(self.expected(&format!("`:` and the {role}'s type"))) }
    }

    pub(super) fn ty(&mut self) -> Parsed<Type> {
        let start = self.here();
        let kind = self.nested(Self::plain_type)?;
        let ty = Type { kind, range: self.since(start) };
        if self.at(TokenKind::QuestionQuestion)
            || (self.at(TokenKind::Question) && self.kind_ahead(1) == TokenKind::Question)
        {
            return Err(self.report(Diagnostic::error(self.here(), "optionals do not nest").with_help("write one `?`")));
        }
        if self.eat(TokenKind::Question) {
            return Ok(Type { kind: TypeKind::Optional(Box::new(ty)), range: self.since(start) });
        }
        Ok(ty)
    }

    fn plain_type(&mut self) -> Parsed<TypeKind> {
        if self.eat(TokenKind::OpenParen) {
            let mut parts = self.list(TokenKind::CloseParen, Self::ty)?;
            Ok(if parts.len() == 1 { parts.remove(0).kind } else { TypeKind::Tuple(parts) })
        } else if self.eat(TokenKind::OpenBracket) {
            let element = self.ty()?;
            self.expect(TokenKind::CloseBracket)?;
            Ok(TypeKind::Array(Box::new(element)))
        } else if self.eat(TokenKind::Fn) {
            self.expect(TokenKind::OpenParen)?;
            let parameters = self.list(TokenKind::CloseParen, Self::ty)?;
            let result = if self.eat(TokenKind::Arrow) { Some(Box::new(self.ty()?)) } else { None };
            Ok(TypeKind::Function(parameters, result))
        } else if matches!(self.kind(), TokenKind::Lower | TokenKind::Upper) {
            let path = self.path()?;
            let arguments =
                if self.eat(TokenKind::Less) { self.list(TokenKind::Greater, Self::ty)? } else { Vec::new() };
            Ok(TypeKind::Named(Box::new(path), arguments))
        } else {
            let help =
                self.at(TokenKind::Ampersand).then(|| "to change an argument, write `inout name: type`".to_owned());
            Err(self.report(self.expectation("a type").with_optional_help(help)))
        }
    }
}

fn header(name: Ident, generics: Vec<Ident>, kind: HeaderKind) -> Header {
    Header { attributes: Vec::new(), public: false, name, generics, kind }
}
