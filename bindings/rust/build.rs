//! Builds the static library with the project's own CMake files, and tells rustc what to link.

use std::path::{Path, PathBuf};
use std::{env, fs};

fn main() {
    if setting("DOCS_RS").is_some() {
        return; // It links nothing, and could not fetch Highway.
    }
    let crate_folder = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").expect("cargo sets it"));
    // core/ has links to the C++ sources, and cargo packs what they point to. On Windows, git
    // checks links out as plain files.
    let linked = crate_folder.join("core/src").is_dir();
    let root = crate_folder.join(if linked { "core" } else { "../.." });
    for input in ["CMakeLists.txt", "cmake", "include", "src"] {
        println!("cargo:rerun-if-changed={}", root.join(input).display());
    }
    let msvc = setting("CARGO_CFG_TARGET_ENV").as_deref() == Some("msvc");
    // This machine's own libraries are of no use to another target.
    let native = env::var("TARGET") == env::var("HOST");
    let dependencies = setting("UNECHO_DEPENDENCIES");
    let dependencies = dependencies.as_deref().unwrap_or(if native { "auto" } else { "fetch" });

    let mut cmake = cmake::Config::new(root);
    for part in ["CLI", "PIPEWIRE", "TESTS"] {
        cmake.define(format!("UNECHO_BUILD_{part}"), "OFF");
    }
    if msvc {
        // The cmake crate replaces MSVC's default flags.
        cmake.cflag("/O2").cxxflag("/O2").cxxflag("/EHsc");
    }
    let build = cmake
        .profile("Release") // Unoptimised, it would not keep up with a call in a debug build.
        .define("CMAKE_UNITY_BUILD", "ON") // Shortens a build that is seldom repeated.
        .define("CMAKE_UNITY_BUILD_BATCH_SIZE", "16")
        .define("UNECHO_DEPENDENCIES", dependencies)
        .define("UNECHO_ARCHIVES", setting("UNECHO_ARCHIVES").unwrap_or_default())
        .build_target("unecho_static")
        .build()
        .join("build");

    search(&build.join("lib"));
    search(&build.join("lib/Release")); // where Visual Studio and Xcode put it
    println!("cargo:rustc-link-lib=static={}", if msvc { "unecho_static" } else { "unecho" });
    link_dependencies(&build);
}

/// Links the C++ runtime, and Highway where CMake took the system's.
fn link_dependencies(build: &Path) {
    let read = |name| fs::read_to_string(build.join(name)).expect("CMake has written it");
    let (package, cache) = (read("unecho.pc"), read("CMakeCache.txt"));
    let flags = package.lines().find_map(|line| line.strip_prefix("Libs.private:"));
    for flag in flags.expect("unecho.pc lists them").split_whitespace() {
        println!("cargo:rustc-link-lib={}", flag.strip_prefix("-l").unwrap_or(flag));
    }
    for line in cache.lines().filter(|line| line.starts_with("UNECHO_")) {
        let library = line.split_once("_LIBRARY:FILEPATH=").map(|(_, path)| Path::new(path));
        if let Some(folder) = library.filter(|path| path.is_file()).and_then(Path::parent) {
            search(folder);
        }
    }
}

fn search(folder: &Path) {
    println!("cargo:rustc-link-search=native={}", folder.display());
}

fn setting(name: &str) -> Option<String> {
    println!("cargo:rerun-if-env-changed={name}");
    env::var(name).ok()
}
