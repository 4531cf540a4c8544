//! The types of one generated program. They are few, so that variables of one type meet often.
//!
//! Every type has a finite [least value](Types::least): a record or an enum's first constructor holds only types that
//! were complete before it, optionals and collections.

use super::{Family, Random};

pub type Ty = usize;
pub const INT: Ty = 0;
pub const BOOL: Ty = 1;
pub const STR: Ty = 2;
pub const FLOAT: Ty = 3;

#[derive(Clone, PartialEq)]
pub enum Kind {
    Scalar,
    Tuple(Vec<Ty>),
    Array(Ty),
    Set(Ty),
    Map(Ty, Ty),
    Optional(Ty),
    Function(Vec<Ty>, Ty),
    Enum(Vec<(String, Vec<Ty>)>),
    Struct(Vec<(String, Ty)>),
    Node(Vec<(String, Ty)>),
}

pub struct Types {
    all: Vec<(String, Kind)>,
    pub declarations: String,
    /// What variables, parameters and results are drawn from.
    pub common: Vec<Ty>,
}

/// The attribute, if any, to put on a program's node types. It rules out those on fields.
pub fn group_attribute(random: &mut Random) -> String {
    if random.percent(15) {
        format!("@group({}) ", random.pick(&["zone", "fixed", "merge", "head"]))
    } else {
        "".into()
    }
}

/// The attribute, if any, to put on a field that holds an optional node.
pub fn field_attribute(random: &mut Random) -> &'static str {
    if random.percent(10) { random.pick(&["@link ", "@thread ", "@dynamic "]) } else { "" }
}

impl Types {
    pub fn new(random: &mut Random, family: Family) -> Types {
        let all = ["int", "bool", "str", "float"].map(|name| (name.to_string(), Kind::Scalar)).into();
        let mut types = Types { all, declarations: String::new(), common: vec![INT] };
        let count = if family == Family::Values { 0 } else { random.between(1, 2) };
        let nodes: Vec<Ty> = (0..count).map(|number| types.add(format!("N{number}"), Kind::Node(vec![]))).collect();
        for &node in &nodes {
            let optional = types.optional(node);
            types.common.extend([optional, optional]);
        }
        if family != Family::Nodes {
            types.common.push(random.pick(&[STR, STR, BOOL, FLOAT]));
        }
        for _ in 0..if family == Family::Nodes { random.below(3) } else { random.between(3, 6) } {
            let ty = types.invent(random, &nodes);
            types.common.extend([ty, ty]);
        }
        if family == Family::Values {
            let tree = types.invent_enum(random, INT);
            types.common.extend([tree; 4]);
        }
        let group = group_attribute(random);
        for &node in &nodes {
            types.define_node(random, node, &nodes, &group);
            types.common.extend([node, node]);
        }
        types
    }

    fn add(&mut self, name: String, kind: Kind) -> Ty {
        self.all.iter().position(|known| known.0 == name).unwrap_or_else(|| {
            self.all.push((name, kind));
            self.all.len() - 1
        })
    }

    pub fn optional(&mut self, inner: Ty) -> Ty {
        match self.kind(inner) {
            // `fn() -> int?` would be read as a function with an optional result.
            Kind::Optional(_) | Kind::Function(..) => inner,
            _ => self.add(format!("{}?", self.name(inner)), Kind::Optional(inner)),
        }
    }

    fn array(&mut self, element: Ty) -> Ty {
        self.add(format!("[{}]", self.name(element)), Kind::Array(element))
    }

    /// A new type, built of the common ones. It holds a node only inside an optional or a collection.
    fn invent(&mut self, random: &mut Random, nodes: &[Ty]) -> Ty {
        let parts = self.some(random, 2, 3);
        let held = random.pick(&[&self.common[..], nodes, nodes].concat());
        let keys =
            self.common.iter().copied().chain([INT, STR]).filter(|&ty| !matches!(self.kind(ty), Kind::Optional(_)));
        let key = random.any(keys.chain(nodes.iter().copied()).filter(|&ty| self.is_key(ty))).unwrap_or(INT);
        match random.below(15) {
            0..=2 => self.array(held),
            3 => self.add(format!("Set<{}>", self.name(key)), Kind::Set(key)),
            4 | 5 => self.add(format!("Map<{}, {}>", self.name(key), self.name(held)), Kind::Map(key, held)),
            6 => self.add(format!("({})", self.names(&parts)), Kind::Tuple(parts)),
            7 => self.optional(held),
            8 => {
                let (result, parameters) = (parts[0], parts[2..].to_vec());
                let name = format!("fn({}) -> {}", self.names(&parameters), self.name(result));
                self.add(name, Kind::Function(parameters, result))
            }
            9 | 10 => {
                let name = format!("S{}", self.all.len());
                let fields: Vec<_> = parts.iter().enumerate().map(|(at, &ty)| (format!("p{at}"), ty)).collect();
                self.declare(
                    "struct",
                    &name,
                    fields.iter().map(|(name, ty)| format!("{name}: {}", self.name(*ty))).collect(),
                );
                self.add(name, Kind::Struct(fields))
            }
            11 => {
                let variants = vec![("End".into(), vec![]), ("More".into(), vec![held, self.all.len()])];
                self.add(format!("Seq<{}>", self.name(held)), Kind::Enum(variants))
            }
            _ => self.invent_enum(random, held),
        }
    }

    fn invent_enum(&mut self, random: &mut Random, held: Ty) -> Ty {
        let ty = self.add(format!("E{}", self.all.len()), Kind::Enum(vec![]));
        let mut variants = vec![(format!("A{ty}"), self.some(random, 0, 1))];
        for letter in "BCD".chars().take(random.between(1, 3)) {
            let fields = (0..random.between(1, 3)).map(|_| match random.below(16) {
                0 => self.array(ty),
                1 => self.optional(ty),
                2..=8 => ty,
                9..=11 => held,
                _ => random.pick(&self.common),
            });
            variants.push((format!("{letter}{ty}"), fields.collect()));
        }
        let written = variants.iter().map(|(name, fields)| applied(name, &self.names(fields))).collect();
        self.declare("enum", &format!("E{ty}"), written);
        self.all[ty].1 = Kind::Enum(variants);
        ty
    }

    fn define_node(&mut self, random: &mut Random, node: Ty, nodes: &[Ty], group: &str) {
        let mut fields = vec![("id".to_string(), INT)];
        let mut written = vec!["id: int".to_string()];
        for at in 0..random.between(1, 4) {
            let (ty, attribute) = match random.percent(55) {
                // This way needs a pointer from member to member.
                _ if at == 0 && group.contains("head") => (self.optional(node), ""),
                true => (self.optional(random.pick(nodes)), field_attribute(random)),
                false => (random.pick(&self.common), ""),
            };
            written.push(format!("{}f{at}: {}", if group.is_empty() { attribute } else { "" }, self.name(ty)));
            fields.push((format!("f{at}"), ty));
        }
        self.declare(&format!("{group}node"), &self.all[node].0.clone(), written);
        self.all[node].1 = Kind::Node(fields);
    }

    fn declare(&mut self, keyword: &str, name: &str, members: Vec<String>) {
        self.declarations += &format!("{keyword} {name} {{\n{},\n}}\n", members.join(",\n"));
    }

    pub fn some(&self, random: &mut Random, least: usize, most: usize) -> Vec<Ty> {
        (0..random.between(least, most)).map(|_| random.pick(&self.common)).collect()
    }

    pub fn name(&self, ty: Ty) -> &str {
        &self.all[ty].0
    }

    fn names(&self, types: &[Ty]) -> String {
        types.iter().map(|&ty| self.name(ty)).collect::<Vec<_>>().join(", ")
    }

    pub fn kind(&self, ty: Ty) -> &Kind {
        &self.all[ty].1
    }

    /// The types that one step of a path leads to.
    pub fn steps(&self, ty: Ty) -> Vec<Ty> {
        match self.kind(ty) {
            Kind::Tuple(parts) => parts.clone(),
            Kind::Array(inner) | Kind::Map(_, inner) | Kind::Optional(inner) => vec![*inner],
            Kind::Struct(fields) | Kind::Node(fields) => fields.iter().map(|field| field.1).collect(),
            _ => Vec::new(),
        }
    }

    /// Whether `test` holds of the type or of one inside it, without looking into nodes and functions.
    pub fn holds(&self, ty: Ty, test: impl Fn(Ty, &Kind) -> bool) -> bool {
        let mut seen = vec![false; self.all.len()];
        let mut pending = vec![ty];
        while let Some(ty) = pending.pop() {
            match self.kind(ty) {
                _ if std::mem::replace(&mut seen[ty], true) => {}
                kind if test(ty, kind) => return true,
                Kind::Node(_) => {}
                Kind::Set(member) => pending.push(*member),
                Kind::Map(key, value) => pending.extend([key, value]),
                Kind::Enum(variants) => pending.extend(variants.iter().flat_map(|variant| &variant.1)),
                _ => pending.extend(self.steps(ty)),
            }
        }
        false
    }

    pub fn has_equality(&self, ty: Ty) -> bool {
        !self.holds(ty, |_, kind| matches!(kind, Kind::Function(..)))
    }

    fn is_key(&self, ty: Ty) -> bool {
        self.has_equality(ty) && !self.holds(ty, |ty, _| ty == FLOAT)
    }

    /// Printing it shows all of it.
    pub fn is_plain(&self, ty: Ty) -> bool {
        !self.holds(ty, |_, kind| matches!(kind, Kind::Function(..) | Kind::Node(_)))
    }

    pub fn is_ordered(&self, ty: Ty) -> bool {
        self.is_plain(ty) && !self.holds(ty, |_, kind| matches!(kind, Kind::Set(_) | Kind::Map(..) | Kind::Optional(_)))
    }

    /// A small value, to be written where the type is expected.
    pub fn least(&self, ty: Ty, random: &mut Random) -> String {
        let mut each = |types: &[Ty]| types.iter().map(|&ty| self.least(ty, random)).collect::<Vec<_>>().join(", ");
        match self.kind(ty) {
            Kind::Scalar => match ty {
                INT => random.below(6).to_string(),
                BOOL => random.percent(50).to_string(),
                STR => format!("{:?}", random.pick(&["", "a", "b", "Wé ft", "a longer thread of text"])),
                _ => random.pick(&["0.0", "0.5", "1.25", "3.0"]).into(),
            },
            Kind::Tuple(parts) => format!("({})", each(parts)),
            Kind::Array(_) => "[]".into(),
            Kind::Set(_) => "Set{}".into(),
            Kind::Map(..) => "Map{}".into(),
            Kind::Optional(_) => "nil".into(),
            Kind::Function(parameters, result) => {
                let names: Vec<String> = (0..parameters.len()).map(|at| format!("_x{at}")).collect();
                format!("(|{}| {})", names.join(", "), each(&[*result]))
            }
            Kind::Enum(variants) => applied(&variants[0].0, &each(&variants[0].1)),
            Kind::Struct(fields) | Kind::Node(fields) => {
                let needed = fields.iter().filter(|field| !matches!(self.kind(field.1), Kind::Optional(_)));
                let written: Vec<String> = needed.map(|(name, ty)| format!("{name}: {}", each(&[*ty]))).collect();
                format!("({} {{ {} }})", self.name(ty), written.join(", "))
            }
        }
    }
}

/// A constructor with its fields, if it has any.
pub fn applied(constructor: &str, fields: &str) -> String {
    if fields.is_empty() { constructor.into() } else { format!("{constructor}({fields})") }
}
