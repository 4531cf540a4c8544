//! Programs at the stated limits compile, and those past them are refused with the limit's name.

use std::path::Path;

use bobbin_frontend::{Entry, check, check_text, format, ir, limits, lower, with_stack};

/// How many instructions and block arguments a program lowers to, or its first error.
fn compile(items: &str, body: &str) -> Result<usize, String> {
    with_stack(|| {
        let checked = check_text("a.bob", &format!("{items}\nfn main() {{ {body} }}"));
        let program = checked.program.as_ref().ok_or_else(|| checked.diagnostics[0].message.clone())?;
        let lowered = lower(program, Entry::Library).map_err(|error| error.message)?;
        ir::verify(&lowered)?;
        let blocks = lowered.functions.iter().flat_map(|function| &function.blocks);
        Ok(blocks.map(|block| 1 + block.insts.len() + block.exit.args().len()).sum())
    })
}

fn each(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

#[track_caller]
fn refuses(items: &str, body: &str, cause: &str) {
    let error = compile(items, body).unwrap_err();
    assert!(error.contains(cause), "{error}");
}

#[test]
fn every_construct_nests_a_thousand_deep() {
    for (open, inside, close) in [
        ("(", "1", ")"),
        ("[", "", "]"),
        ("(1, ", "nil", ")"),
        ("Cons(1, ", "Nil", ")"),
        ("|| ", "t", ""),
        ("", "t", ".abs()"),
        ("if t < 1 { t += 1; ", "", "}"),
        ("{ for i in 0..1 { ", "t += 1;", "} }"),
        ("match t { 0 => 1, _ => ", "2", "}"),
    ] {
        let nest = |depth: usize| format!("var t = 0; let x = {}{inside}{};", open.repeat(depth), close.repeat(depth));
        let list = "enum List<T> { Nil, Cons(T, List<T>) }";
        assert!(compile(list, &nest(1000)).is_ok(), "{open}");
        assert!(with_stack(|| format(&format!("fn f() {{ {} }}", nest(1000)))).is_ok(), "{open}");
        refuses(list, &nest(limits::NESTING as usize), "nested more than");
    }
}

#[test]
fn types_that_double_are_refused() {
    let too_large = format!("more than {} parts", limits::TYPE_SIZE);
    refuses("", &format!("let a = 1; {}", "let a = (a, a);".repeat(60)), &too_large);
    refuses("fn two<T>(x: T) -> (T, T) { (x, x) }", &format!("1{};", ".two()".repeat(60)), &too_large);
    refuses(
        &(each(70, |n| format!("struct S{n} {{ a: S{0}, b: S{0} }}", n + 1)) + "struct S70 { a: int }"),
        "",
        &too_large,
    );
    refuses(
        &(each(60, |n| format!("fn f{n}<T>(x: T) {{ f{}((x, x)); }}", n + 1)) + "fn f60<T>(x: T) {}"),
        "f0(1);",
        &too_large,
    );
}

#[test]
fn instances_that_double_are_refused() {
    let functions =
        each(60, |n| format!("fn f{n}<T>(x: T) {{ f{0}([x]); f{0}((x, 1)); }}", n + 1)) + "fn f60<T>(x: T) {}";
    refuses(&functions, "f0(1);", "instances of generic");
    let types = each(60, |n| format!("node N{n}<T> {{ a: N{0}<[T]>, b: N{0}<(T, int)> }}", n + 1)) + "node N60<T> {}";
    refuses(&types, "let n: N0<int>? = nil;", "instances of generic");
}

#[test]
fn patterns_that_pose_a_hard_puzzle_are_refused() {
    // No seating puts 9 pigeons in 8 holes, and proving that by cases takes exponential time.
    let arm = |cells: &[usize], value| {
        format!("({}) => 0,", each(72, |cell| format!("{},", if cells.contains(&cell) { value } else { "_" })))
    };
    let homeless = each(9, |pigeon| arm(&Vec::from_iter(pigeon * 8..pigeon * 8 + 8), "false"));
    let shared = each(72, |one| each(one / 8, |other| arm(&[one, other * 8 + one % 8], "true")));
    refuses(
        &format!("fn f(t: ({})) -> int {{ match t {{ {homeless}{shared} }} }}", "bool,".repeat(72)),
        "",
        "too intricate",
    );
}

#[test]
fn code_grows_no_faster_than_its_source() {
    let shapes: [fn(usize) -> String; 6] = [
        |n| format!("match t {{ {} _ => {{}} }}", each(n, |arm| format!("{arm} => {{ t += {arm}; }}"))),
        |n| {
            format!(
                "match (t, t) {{ {} _ => {{}} }}",
                each(n, |arm| format!("({arm}, _) if t > 1 => {{}} (_, {arm}) => {{}}"))
            )
        },
        |n| format!("match ({}) {{ ({}) => {{}} _ => {{}} }}", "t,".repeat(n / 10), "1 | 2,".repeat(n / 10)),
        |n| format!("while t < 9 {{ {} }}", "t += 1; if t > 5 { break; }".repeat(n)),
        |n| each(n, |k| format!("var a{k} = t; if t > {k} {{ a{k} += 1; }}")),
        |n| each(n, |k| format!("print((|x| x + {k})(t));")),
    ];
    for shape in shapes {
        let [small, large] = [250, 1000].map(|size| compile("", &format!("var t = 0; {}", shape(size))).unwrap());
        assert!(large <= 5 * small, "{small} then {large} for {}", shape(20));
    }
}

#[test]
fn a_large_literal_is_data() {
    let rows = each(20_000, |n| format!("{n}: (\"{n}\", -1.5, 1 << 3),"));
    assert!(compile("", &format!("print(Map{{{rows}}});")).unwrap() < 50);
}

#[test]
fn files_and_imports_without_end_are_refused() {
    let first_error = |read: fn(&Path) -> Vec<u8>| {
        with_stack(|| check(Path::new("m.bob"), &mut |path| Ok(read(path))).unwrap().diagnostics.remove(0).message)
    };
    assert!(first_error(|_| vec![b' '; limits::FILE_BYTES + 1]).contains("larger than"));
    assert!(first_error(|_| vec![b';'; limits::FILE_TOKENS + 1]).contains("tokens"));
    let inserted =
        |_: &Path| format!("fn f() {{ {} \"{}\" }}", ";".repeat(limits::FILE_TOKENS - 20), "{1}".repeat(9)).into();
    assert!(first_error(inserted).contains("tokens"));
    let next = |path: &Path| {
        format!("import m{};", path.file_stem().unwrap().to_str().unwrap()[1..].parse().unwrap_or(0) + 1).into()
    };
    assert!(first_error(next).contains("modules"));
    assert_eq!(
        first_error(|path| if path == "m.bob" { "import n;" } else { "import m;" }.into()),
        "these imports form a cycle: m.bob -> n.bob -> m.bob"
    );
}

#[test]
fn a_program_needs_main_only_to_run() {
    let program = check_text("a.bob", "fn f() {}").program.unwrap();
    assert!(lower(&program, Entry::Main).unwrap_err().message.contains("no `main`"));
    assert_eq!(lower(&program, Entry::Library).unwrap().functions[1].name, "f");
}
