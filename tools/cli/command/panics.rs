//! What the command says of panics. The library sets no hook, so that is left to each program.
//!
//! Some parsers of other crates panic on a damaged file. The library catches that, and gives an error which names the
//! file, so their own message would only be noise.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;

/// That of any Rust program that panics.
const PANICKED: u8 = 101;

/// From now on, only a panic in nearspan's own source prints its message and place.
pub fn hush_other_crates() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if info.location().is_none_or(|place| is_ours(Path::new(place.file()))) {
                usual(info);
            }
        }));
    });
}

/// Cargo names the files of a checkout from its top, and those of a downloaded crate under the crate's name.
fn is_ours(file: &Path) -> bool {
    let package = file.ancestors().filter(|folder| folder.ends_with("src") || folder.ends_with("tools"));
    let mut packages = package.filter_map(Path::parent).map(|folder| folder.file_name().unwrap_or_default());
    packages.next().is_some_and(|name| name.is_empty() || name.to_string_lossy().starts_with("nearspan"))
}

pub fn describe(panic: &(dyn Any + Send)) -> String {
    let said = panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref::<&str>().copied());
    format!("a fault in nearspan ended this work ({}); please report it", said.unwrap_or("no message"))
}

/// Runs a command. If a panic ends it, says so, wherever that began.
pub fn exit_status(command: impl FnOnce() -> u8) -> u8 {
    hush_other_crates();
    panic::catch_unwind(AssertUnwindSafe(command)).unwrap_or_else(|panic| {
        eprintln!("error: {}", nearspan::report::printable(&describe(&*panic)));
        PANICKED
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn our_files_are_told_from_those_of_other_crates() {
        let own = ["src/lib.rs", "src/readers/lib.rs", "tools/cli/main.rs", "/c/src/crates/nearspan-0.3.0/src/lib.rs"];
        let others =
            ["/c/src/crates/lopdf-1.0.0/src/lib.rs", "/nearspan/src/zip-9.0.0/src/a.rs", "/rustc/core/src/a.rs"];
        assert_eq!(own.map(|file| is_ours(Path::new(file))), [true; 4]);
        assert_eq!(others.map(|file| is_ours(Path::new(file))), [false; 3]);
    }
}
