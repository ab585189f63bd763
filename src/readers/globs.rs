//! The patterns that choose among the files of a folder or an archive.

use std::path::Path;

use globset::{Glob, GlobSet, GlobSetBuilder};

use crate::{Error, InputOptions, Result};

pub(super) struct Globs {
    include: GlobSet,
    exclude: GlobSet,
}

impl Globs {
    pub fn new(options: &InputOptions) -> Result<Self> {
        Ok(Self { include: globs(&options.include, "include")?, exclude: globs(&options.exclude, "exclude")? })
    }

    /// To include a subfolder is to include its files.
    pub fn include(&self, root: &Path, file: &Path) -> bool {
        self.include.is_empty()
            || file.ancestors().take_while(|path| *path != root).any(|path| matches(&self.include, root, path))
    }

    pub fn exclude(&self, root: &Path, path: &Path) -> bool {
        matches(&self.exclude, root, path)
    }
}

fn globs(patterns: &[String], option: &str) -> Result<GlobSet> {
    let invalid = |error| Error::Invalid(format!("`InputOptions::{option}`: {error}; write a pattern such as '*.txt'"));
    let mut set = GlobSetBuilder::new();
    for pattern in patterns {
        set.add(Glob::new(pattern.trim_start_matches("./").trim_end_matches('/')).map_err(invalid)?);
    }
    set.build().map_err(invalid)
}

/// A glob may describe the name alone, the path below the argument, or the path with the argument.
fn matches(globs: &GlobSet, root: &Path, path: &Path) -> bool {
    !globs.is_empty()
        && (path.file_name().is_some_and(|name| globs.is_match(name))
            || path.strip_prefix(root).is_ok_and(|below| globs.is_match(below))
            || globs.is_match(path))
}
