//! A notebook that warns when a new note repeats an old one.
//!
//! `cargo run --example notebook` shows it on a few notes: one thread writes while another searches.

use nearspan::{Document, Index, Options, QueryOptions, Result, Settings};

const NOTES: [(&str, &str); 3] = [
    (
        "monday",
        "The sluice gate sticks at half height whenever the pond is full, so grease both guide rails and check \
         the lower hinge pin before the next spring tide.",
    ),
    (
        "tuesday",
        "Ordered forty sacks of rye from the farm up the valley; they can deliver on Friday if the ford is \
         passable, and otherwise early next week.",
    ),
    (
        "friday",
        "Rye arrived dry. Again: the sluice gate sticks at half height when the pond is full, so grease the guide \
         rails and check the lower hinge pin before the next spring tide.",
    ),
];

fn main() -> Result<()> {
    let path = std::env::temp_dir().join(format!("notebook-{}.idx", std::process::id()));
    let index = Index::create(&path, &Settings::default(), &Options::default())?;
    let mut writer = index.writer()?;

    for (day, text) in NOTES {
        for earlier in index.searcher()?.scan(text, &QueryOptions::default())?.matches {
            println!("{day} repeats {} (similarity {:.2}): {}", earlier.doc, earlier.similarity, earlier.text);
        }
        writer.add(Document::new(day, text))?;
        writer.commit()?;
    }

    // A searcher keeps its state of the index, whatever is committed meanwhile.
    let before = index.searcher()?;
    let reader = std::thread::spawn(move || before.search(NOTES[0].1, &QueryOptions::default()));
    writer.delete("monday")?;
    writer.commit()?;
    let then = reader.join().expect("a search does not panic")?;
    let now = index.searcher()?.search(NOTES[0].1, &QueryOptions::default())?;
    println!("notes about the gate: {} before the delete, {} after", then.len(), now.len());

    drop(writer);
    index.close()?;
    std::fs::remove_dir_all(&path).map_err(|error| nearspan::Error::io(&path, error))
}
