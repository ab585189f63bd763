//! For `duplicates --whole`: documents that resemble each other, of which only some are copies.

use std::collections::HashSet;

use anyhow::Result;
use fastrand::Rng;

use crate::bench::Bench;
use crate::corpus::write_records;
use crate::passages::read_hits;
use crate::process::{nearspan, words};
use crate::table::{head, row};

const SITES: usize = 20;
const STORIES_PER_SITE: usize = 60;
const DOCUMENTS: usize = SITES * STORIES_PER_SITE;
const FLAGS: [&[&str]; 3] = [&["--any-order"], &[], &["--ignore-common=10"]];

/// Documents, each with whether it is a copy of an earlier one.
type Made = Vec<(String, bool)>;

fn text(bench: &Bench, words: usize, rng: &mut Rng) -> String {
    let first = rng.usize(..bench.corpus.words().saturating_sub(words).max(1));
    Vec::from_iter(bench.corpus.run_of_words(first, words)).join(" ")
}

/// Each site has a frame of 400 words around its stories, and a story in five is on an earlier site too.
fn sites(bench: &Bench, rng: &mut Rng) -> Made {
    let (mut pages, mut stories) = (Made::new(), Vec::<String>::new());
    for _ in 0..SITES {
        let ([above, below], mut earlier) = ([150, 250].map(|words| text(bench, words, rng)), stories.clone());
        rng.shuffle(&mut earlier);
        for number in 0..STORIES_PER_SITE {
            let copied = earlier.pop_if(|_| number % 5 == 0);
            let story = copied.clone().unwrap_or_else(|| text(bench, rng.usize(40..300), rng));
            pages.push((format!("{above}\n{story}\n{below}"), copied.is_some()));
            stories.extend(copied.is_none().then_some(story));
        }
    }
    pages
}

/// Notices of 60 words, six of each wording, that differ in three numbers.
fn notices(bench: &Bench, rng: &mut Rng) -> Made {
    let wordings = Vec::from_iter((0..DOCUMENTS / 6).map(|_| [(); 3].map(|()| text(bench, 19, rng))));
    let notice =
        |(number, parts): (usize, &[String; 3])| parts.each_ref().map(|part| format!("{part} {number}")).join(" ");
    wordings.iter().cycle().take(DOCUMENTS).enumerate().map(|numbered| (notice(numbered), false)).collect()
}

/// Every second document is one letter of 80 words, with two names of its own.
fn mass_copies(bench: &Bench, rng: &mut Rng) -> Made {
    let letter = text(bench, 78, rng);
    let document = |number: usize| match number % 2 {
        0 => (format!("Ann{number} {letter} Bob{number}"), number > 0),
        _ => (text(bench, 80, rng), false),
    };
    (0..DOCUMENTS).map(document).collect()
}

pub fn run(bench: &Bench) -> Result<()> {
    let (mut rng, file) = (bench.rng("lookalikes"), bench.file("lookalikes.jsonl"));
    head(
        &format!("Copies found, and distinct documents dropped, of {DOCUMENTS}"),
        "Documents | Copies | `--any-order` | Default | `--ignore-common 10`",
    );
    let rng = &mut rng;
    for (name, made) in
        [("Sites", sites(bench, rng)), ("Notices", notices(bench, rng)), ("Mass copies", mass_copies(bench, rng))]
    {
        write_records(&file, made.iter().map(|(text, _)| text).enumerate())?;
        let (index, mut cells) = (bench.load(words![file, "--hashes=1"])?, Vec::new());
        for flags in FLAGS {
            let mut command = words!["duplicates", index.path(), "--whole", "--json"];
            command.extend(flags.iter().map(Into::into));
            bench.run(&nearspan(command))?;
            let dropped: HashSet<usize> =
                read_hits(&bench.output())?.iter().map(|hit| hit.query.parse()).collect::<Result<_, _>>()?;
            let found = dropped.iter().filter(|&&number| made[number].1).count();
            cells.push(format!("{found}; {}", dropped.len() - found));
        }
        row!(name, made.iter().filter(|(_, is_copy)| *is_copy).count(), cells.join(" | "));
    }
    Ok(std::fs::remove_file(file)?)
}
