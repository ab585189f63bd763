use super::*;

fn ids(text: &str) -> Vec<u64> {
    let mut ids = Vec::new();
    for_each_id(text, |id, _, _| ids.push(id));
    ids
}

/// A program, and the same with other names, literals, comments, imports and layout.
const DISGUISES: [(&str, &str); 9] = [
    (
        "import java.util.*;\nclass A { int f(int n) { return n > 0 ? g(\"a // b\", 'x') : 1; } }",
        "package x; import a.B; /** It's mine. */ class Z {\n int h(int in) { // \"go\n return in>7 ? k(\"\\\"\", '\\'')\n: 0x1F; }}",
    ),
    (
        "#include <stdio.h>\nint main(void) { printf(\"%d\\n\", 1e-3); }",
        "# include \"a.h\"\n#pragma once\nint run(void)\n{ /* a */ puts(\"/*\", 2.5f); }",
    ),
    ("map<a, list<b>> m = f(R\"(a\"b)\", 1'000);", "using namespace std;\nset<c, vec<d> > n = g(L\"x\", 5); // c"),
    ("using System;\nvar p = Join(@\"C:\\\", $\"{x}\");", "var q = Glue(\"a\", \"b\"); /* é */"),
    (
        "def half(n):\n    return n // 2 + len(f'{n}#')\n",
        "from a import (b,\n c)  # :(\n# it's\ndef mid(x):\n  \"\"\"Doc's \"x\".\n  \"\"\"\n  return x//4 + size(\"\")  # so\n",
    ),
    (
        "function f(s) {\n  return s.replace(/['\"\\/]/g, `a\n'`) / 2;\n}",
        "import x from 'y'\nfunction g(t){\nreturn t.swap('a', \"b\")/3 // half\n}",
    ),
    ("let n: number = f('a b');", "import {\n a } from \"b\";\nlet size:Count=g('it')"),
    ("package main\nimport (\n\"fmt\"\n)\nfunc f() { x := `a\"` }", "func g() {\n\t// b\n\ty := \"c\"\n}"),
    (
        "fn f<'a>(x: &'a str) -> char { g(r#\"\"a\"#, 0..9, 'a') }",
        "use std::{a,\nb};\n/// Doc.\nfn h<'text>(y: &'text T) -> char {\n k(\"\", 1..2, '\"') }",
    ),
];

#[test]
fn a_disguise_leaves_the_units_as_they_are_in_each_language() {
    for (plain, disguised) in DISGUISES {
        assert!(ids(plain).len() >= 8, "{plain}");
        assert_eq!(ids(plain), ids(disguised), "{plain}");
    }
}

#[test]
fn operators_keywords_and_kinds_of_literal_count() {
    let others = ["if (a <= 1) b", "if (a < 'x') b", "while (a < 1) b", "if (a < c) b", "if (a > 1) b"];
    assert!(others.iter().all(|other| ids(other) != ids("if (a < 1) b")));
}

#[test]
fn the_ids_are_those_of_the_format() {
    assert_eq!(
        ids("static f(x) { if (x != 1) return \"é\" § ; }"),
        [144, 1, 40, 1, 41, 123, 146, 40, 1, 129, 2, 41, 155, 3, 4, 125]
    );
}

#[test]
fn a_string_that_is_left_open_ends_with_its_line() {
    assert_eq!(ids("a = \"b\nc = 1;"), ids("a = \"b\"\nc = 1;"));
}

#[test]
fn lexemes_cover_all_but_the_white_space_of_any_text() {
    let pieces = Vec::from_iter(
        "\" ' ` \\ / * # r R @ ( ) é 河 1 . e - & < import use \"\"\" ;".split(' ').chain([" ", "\n", "\r"]),
    );
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..3000 {
        let text = String::from_iter((0..rng.usize(..16)).map(|_| pieces[rng.usize(..pieces.len())]));
        for dialect in [Dialect::Slashes, Dialect::Hash, Dialect::Dashes] {
            let mut end = 0;
            for Lexeme { bytes, .. } in Lexer::new(&text, dialect) {
                assert!(text[end..bytes.start].trim().is_empty() && !text[bytes.clone()].is_empty(), "{text:?}");
                end = bytes.end;
            }
            assert!(text[end..].trim().is_empty(), "{text:?}");
        }
    }
}
