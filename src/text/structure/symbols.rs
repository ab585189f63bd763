//! What is left of a program's words and signs once their spelling is gone.

/// A kind of name, literal, keyword or operator. Its number is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Symbol(u8);

/// The signs of two characters. `<<` and `>>` are not among them, since they also open and close types.
const OPERATORS: [&[u8]; 16] =
    [b"==", b"!=", b"<=", b">=", b"&&", b"||", b"++", b"--", b"+=", b"-=", b"*=", b"/=", b"->", b"=>", b"::", b":="];
const FIRST_OPERATOR: u8 = 128;
const FIRST_KEYWORD: u8 = FIRST_OPERATOR + OPERATORS.len() as u8;

impl Symbol {
    pub const NAME: Self = Self(1);
    pub const NUMBER: Self = Self(2);
    pub const STRING: Self = Self(3);
    /// Any sign beyond ASCII, and any control character.
    pub const OTHER: Self = Self(4);
    pub const SEMICOLON: Self = Self(b';');
    pub const DOT: Self = Self(b'.');
    pub const OPENING_BRACE: Self = Self(b'{');
    pub const CLOSING_BRACE: Self = Self(b'}');
    pub const MODIFIER: Self = Self(FIRST_KEYWORD);
    pub const THIS: Self = Self(FIRST_KEYWORD + 1);

    pub fn id(self) -> u64 {
        self.0.into()
    }

    /// Keywords that can stand for each other are one symbol. A keyword of one language that is a usual name in
    /// another, such as `in`, `type` or `range`, is a name in all, so that renaming it changes nothing.
    pub fn of_word(word: &str) -> Self {
        let keyword = match word {
            "public" | "private" | "protected" | "static" | "final" | "const" | "pub" | "mut" | "readonly" => 0,
            "this" | "self" => 1,
            "if" => 2,
            "else" => 3,
            "elif" => 4,
            "for" | "foreach" | "while" => 5,
            "do" => 6,
            "switch" => 7,
            "case" => 8,
            "break" => 9,
            "continue" => 10,
            "return" => 11,
            "yield" => 12,
            "try" => 13,
            "catch" | "except" => 14,
            "finally" => 15,
            "throw" | "raise" => 16,
            "new" => 17,
            "class" | "struct" | "interface" | "enum" | "trait" | "impl" => 18,
            "def" | "fn" | "func" | "function" | "lambda" => 19,
            "var" | "let" | "auto" => 20,
            "void" => 21,
            "int" | "long" | "short" | "float" | "double" | "char" | "byte" | "bool" | "boolean" | "unsigned" => 22,
            "true" | "false" | "True" | "False" => 23,
            "null" | "nullptr" | "NULL" | "nil" | "None" => 24,
            "and" => 25,
            "or" => 26,
            "not" => 27,
            "await" => 28,
            "with" => 29,
            _ => return Self::NAME,
        };
        Self(FIRST_KEYWORD + keyword)
    }

    /// The sign that a text starts with, and its bytes.
    pub fn of_sign(text: &str) -> (Self, usize) {
        if let Some(at) = OPERATORS.iter().position(|operator| text.as_bytes().starts_with(operator)) {
            return (Self(FIRST_OPERATOR + at as u8), 2);
        }
        let sign = text.chars().next().unwrap_or_default();
        (if sign.is_ascii_graphic() { Self(sign as u8) } else { Self::OTHER }, sign.len_utf8())
    }
}
