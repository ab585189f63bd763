//! The families of languages, as far as a lexer has to tell them apart.

/// How a language writes its comments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// `//` and `/* */`.
    Slashes,
    /// `#`, and strings in triple quotes that stand alone.
    Hash,
    /// `--` and `/* */`.
    Dashes,
}

const EXTENSIONS: [(Dialect, &str); 3] = [
    (
        Dialect::Slashes,
        "c cc cjs cpp cs cts cu cxx c++ dart glsl go groovy h hh hpp hxx ino java js jsx kt kts m mjs mts pde php rs \
         scala sv swift ts tsx v zig",
    ),
    (Dialect::Hash, "bash ex exs ipynb pl ps1 py pyw r rb sh"),
    (Dialect::Dashes, "adb ads elm hs lua sql vhd vhdl"),
];

const PYTHON_BLOCKS: [&str; 9] = ["def ", "class ", "if ", "elif ", "else", "for ", "while ", "try", "with "];

impl Dialect {
    /// That of a program's file name, by its extension in lower case.
    pub fn of_extension(extension: &str) -> Option<Self> {
        EXTENSIONS.iter().find(|(_, known)| known.split(' ').any(|known| known == extension)).map(|row| row.0)
    }

    /// Each line votes for the dialect whose marks it has.
    pub fn guess(text: &str) -> Self {
        let vote = |line: &str| {
            let starts = |marks: &[&str]| marks.iter().any(|mark| line.starts_with(mark));
            if starts(&["//", "/*", "*", "#include", "#define", "#pragma", "#if", "#end", "#region", "#["]) {
                -1
            } else if starts(&["#", "\"\"\"", "def "]) || (line.ends_with(':') && starts(&PYTHON_BLOCKS)) {
                1
            } else if line.contains(';') || line.ends_with(") {") || line.ends_with("){") || starts(&["func "]) {
                -1
            } else {
                i64::from(line.contains(" # "))
            }
        };
        if text.lines().map(|line| vote(line.trim())).sum::<i64>() > 0 { Self::Hash } else { Self::Slashes }
    }
}
