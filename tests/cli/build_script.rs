//! `tools/build-rocksdb`, run with stand-ins for the system and the compiler.

use crate::support::*;

#[test]
fn on_macos_rocksdb_is_compiled_to_flush_the_drives_cache() {
    let scratch = Scratch::new();
    scratch.write("librocksdb-sys/rocksdb_lib_sources.txt", "db/db.cc\nutilities/backup.cc\n");
    scratch.write("librocksdb-sys/build_version.cc", "");
    for (program, script) in [
        ("uname", "echo Darwin"),
        ("sysctl", "echo 8589934592"),
        ("cargo", r#"echo "\"manifest_path\":\"$HERE/librocksdb-sys/Cargo.toml\"""#),
        ("compiler", r#"echo "$@" >> "$HERE/compiled"; touch unit.o"#),
        ("ar", r#"touch "$2""#),
    ] {
        scratch.write(&format!("bin/{program}"), format!("#!/bin/sh\n{script}\n"));
    }
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tools/build-rocksdb");
    scratch
        .shell(&format!("chmod +x bin/*; HERE=$PWD XDG_CACHE_HOME=$PWD PATH=$PWD/bin:$PATH CXX=compiler '{script}'"))
        .ok();
    let compiled = scratch.read("compiled");
    let units = Vec::from_iter(compiled.lines().filter(|line| line.ends_with(".cc")));
    assert!(units.len() == 3 && units.iter().all(|line| line.contains("-DHAVE_FULLFSYNC")), "{compiled}");
}
