//! The flags that an index keeps for life.

use std::path::PathBuf;

use clap::Args;
use nearspan::{Error, Idf, Result, Settings, Tf, Tokenizer};

use super::super::wording::parsed;

#[derive(Args)]
#[command(next_help_heading = "Settings, fixed when an index is created")]
pub struct SettingFlags {
    /// The number of hash functions, 1 to 512 [default: 32]
    #[arg(long, value_name = "K")]
    hashes: Option<usize>,
    /// The shortest span, in tokens, that is sure to be indexed [default: 16]
    #[arg(long, value_name = "N")]
    min_span: Option<usize>,
    /// Term frequency: binary, raw, log or squared [default: log]
    #[arg(long, value_parser = parsed::<Tf>)]
    tf: Option<Tf>,
    /// Inverse document frequency: unary, standard, smooth, probabilistic or passage [default: passage]
    #[arg(long, value_parser = parsed::<Idf>)]
    idf: Option<Idf>,
    /// words, code, structure, chars:N, ids or hf:NAME_OR_FILE [default: words]
    #[arg(long, value_parser = parsed::<Tokenizer>)]
    tokenizer: Option<Tokenizer>,
    /// Consecutive tokens taken as one [default: 1]
    #[arg(long, value_name = "N")]
    ngram: Option<usize>,
    /// Selects the hash functions [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Round windows outwards to N positions, for a smaller index with the same answers; 1 keeps them exact [default: 64]
    #[arg(long, value_name = "N")]
    grain: Option<usize>,
    /// Keep each hash function's own windows for spans of N tokens or more, and shared token lists for the shorter ones;
    /// at --min-span all windows are kept [default: 512 where token lists pay, and else --min-span]
    #[arg(long, value_name = "N")]
    window_span: Option<usize>,
    /// Copy the settings and IDF table of another index, for shards
    #[arg(long, value_name = "OTHER")]
    pub like: Option<PathBuf>,
}

impl SettingFlags {
    /// Returns an index's settings, unless a given one contradicts them.
    pub fn agreeing_with(&self, fixed: Settings) -> Result<Settings> {
        fixed.require(&self.over(&fixed))?;
        // The library lets the default grain pass, since it cannot tell whether that was asked for.
        match self.grain.filter(|&grain| grain != fixed.grain) {
            None => Ok(fixed),
            Some(grain) => Err(Error::Invalid(format!(
                "the existing index has --grain {}, which contradicts --grain {grain}; \
                 leave the setting out, or make a new index with `nearspan rebuild`",
                fixed.grain
            ))),
        }
    }

    /// The given settings, and for the others those of `base`.
    pub fn over(&self, base: &Settings) -> Settings {
        let mut settings = base.clone();
        settings.hashes = self.hashes.unwrap_or(base.hashes);
        settings.min_span = self.min_span.unwrap_or(base.min_span);
        settings.tf = self.tf.unwrap_or(base.tf);
        settings.idf = self.idf.unwrap_or(base.idf);
        settings.tokenizer = self.tokenizer.clone().unwrap_or(settings.tokenizer);
        settings.ngram = self.ngram.unwrap_or(base.ngram);
        settings.seed = self.seed.unwrap_or(base.seed);
        settings.grain = self.grain.unwrap_or(base.grain);
        settings.window_span = self.window_span.or(base.window_span);
        settings
    }
}
