//! Restores a word in which letters were swapped for look-alikes from another script.
//!
//! Only a word that mixes scripts is changed, so the Russian "сор" stays apart from the English "cop". "сop", with one
//! Cyrillic letter, becomes "cop", and "кoрoва", with two Latin ones, becomes the Russian "корова".
//!
//! Which letters look alike is Unicode's data (UTS #39). It changes between versions, so the crates are pinned.

use std::sync::LazyLock;

use foldhash::HashMap;
use unicode_script::{Script, UnicodeScript};
use unicode_security::skeleton;

use super::class::{Case, case};

/// An alphabet that a mixed word may have been written in.
struct Alphabet {
    script: Script,
    /// Its letters by their skeleton, which is what Unicode calls the shape that look-alikes share.
    by_skeleton: HashMap<String, Vec<char>>,
}

/// In the order in which they are tried.
static ALPHABETS: LazyLock<[Alphabet; 3]> = LazyLock::new(|| {
    [
        Alphabet::new(Script::Latin, ('a'..='z').chain('A'..='Z')),
        Alphabet::new(Script::Cyrillic, ('а'..='я').chain('А'..='Я').chain(['і', 'ј', 'І', 'Ј'])),
        Alphabet::new(Script::Greek, ('α'..='ω').chain('Α'..='Ρ').chain('Σ'..='Ω')),
    ]
});

/// Unicode pairs these with r, w, b, y and o, but they are far more often themselves than a disguise. They keep "eгo"
/// Russian, although all its letters have Latin look-alikes.
const RARE_DISGUISES: [char; 5] = ['г', 'ш', 'Ь', 'γ', 'σ'];

impl Alphabet {
    fn new(script: Script, letters: impl Iterator<Item = char>) -> Self {
        let mut by_skeleton = HashMap::<_, Vec<_>>::default();
        letters.for_each(|letter| by_skeleton.entry(skeleton_of(letter)).or_default().push(letter));
        Self { script, by_skeleton }
    }

    /// The character itself if it fits this alphabet's script, and else the letter that it looks like, if any.
    fn spell(&self, c: char) -> Option<char> {
        if script_of(c).is_none_or(|script| script == self.script) {
            return Some(c);
        }
        // Both l and I look like the Greek capital iota, and its case decides.
        let alike = self.by_skeleton.get(&skeleton_of(c))?;
        let is_capital = |letter| case(letter) == Some(Case::Upper);
        alike.iter().find(|&&letter| is_capital(letter) == is_capital(c)).or(alike.first()).copied()
    }

    /// How many rare disguises the word would have to have, or `None` if this alphabet cannot spell it.
    fn doubts(&self, word: &[char]) -> Option<usize> {
        let doubt = |&c: &char| Some(usize::from(self.spell(c)? != c && RARE_DISGUISES.contains(&c)));
        word.iter().map(doubt).sum()
    }
}

fn skeleton_of(letter: char) -> String {
    skeleton(letter.encode_utf8(&mut [0; 4])).collect()
}

/// The script of a letter. Digits and marks have none here, nor have the letters that all scripts share.
fn script_of(c: char) -> Option<Script> {
    match c {
        'a'..='z' | 'A'..='Z' => Some(Script::Latin),
        'А'..='я' => Some(Script::Cyrillic),
        _ => case(c).map(|_| c.script()).filter(|script| !matches!(script, Script::Common | Script::Inherited)),
    }
}

/// If a decomposed word mixes scripts, and one alphabet has a look-alike for each foreign letter, spells it in that.
pub fn unmix(word: &mut [char]) {
    let mut scripts = word.iter().filter_map(|&c| script_of(c));
    if scripts.next().is_none_or(|first| scripts.all(|script| script == first)) {
        return;
    }
    let possible = ALPHABETS.iter().filter_map(|alphabet| Some((alphabet, alphabet.doubts(word)?)));
    if let Some((alphabet, _)) = possible.min_by_key(|&(_, doubts)| doubts) {
        word.iter_mut().for_each(|c| *c = alphabet.spell(*c).unwrap_or(*c));
    }
}
