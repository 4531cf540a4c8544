//! Makes a value observable: prints it, follows its nodes a few steps, and calls its closures.

use super::function::Writer;
use super::types::{Kind, Ty, applied};

impl Writer {
    pub fn show(&mut self, value: &str, ty: Ty) -> String {
        self.show_to(value, ty, "3")
    }

    fn show_to(&mut self, value: &str, ty: Ty, depth: &str) -> String {
        if self.types.is_plain(ty) {
            return format!("println({value});\n");
        }
        if !self.shown.contains(&ty) {
            self.shown.push(ty);
        }
        format!("show{ty}({value}, {depth});\n")
    }

    /// Those that [`Writer::show`] has called, and those that they call.
    pub fn show_functions(&mut self) -> String {
        let (mut text, mut next) = (String::new(), 0);
        while let Some(&ty) = self.shown.get(next) {
            let body = self.show_parts(ty);
            text += &format!("fn show{ty}(x: {}, depth: int) {{\n{body}}}\n", self.types.name(ty));
            next += 1;
        }
        text
    }

    fn show_parts(&mut self, ty: Ty) -> String {
        match self.types.kind(ty).clone() {
            Kind::Scalar => self.show("x", ty),
            Kind::Tuple(parts) => {
                (0..).zip(parts).map(|(at, ty)| self.show_to(&format!("x.{at}"), ty, "depth")).collect()
            }
            Kind::Struct(fields) => self.show_fields(&fields, "depth"),
            Kind::Node(fields) => format!("if depth > 0 {{\n{}}}\n", self.show_fields(&fields, "depth - 1")),
            Kind::Array(part) | Kind::Set(part) => format!("for y in x {{\n{}}}\n", self.show_to("y", part, "depth")),
            Kind::Optional(inner) => format!("if let y = x {{\n{}}}\n", self.show_to("y", inner, "depth")),
            Kind::Map(key, value) => {
                format!(
                    "for (y, z) in x {{\n{}{}}}\n",
                    self.show_to("y", key, "depth"),
                    self.show_to("z", value, "depth")
                )
            }
            Kind::Function(parameters, result) => {
                let arguments: Vec<String> =
                    parameters.iter().map(|&ty| self.types.least(ty, &mut self.random)).collect();
                self.show_to(&format!("x({})", arguments.join(", ")), result, "depth - 1")
            }
            Kind::Enum(variants) => {
                let arms = variants.iter().map(|(name, fields)| {
                    let names: Vec<String> = (0..fields.len()).map(|at| format!("y{at}")).collect();
                    let parts: String =
                        names.iter().zip(fields).map(|(name, &ty)| self.show_to(name, ty, "depth")).collect();
                    format!("{} => {{\nprint(\"{name} \");\n{parts}}}\n", applied(name, &names.join(", ")))
                });
                format!("match x {{\n{}}}\n", arms.collect::<String>())
            }
        }
    }

    fn show_fields(&mut self, fields: &[(String, Ty)], depth: &str) -> String {
        fields.iter().map(|(name, ty)| self.show_to(&format!("x.{name}"), *ty, depth)).collect()
    }
}
