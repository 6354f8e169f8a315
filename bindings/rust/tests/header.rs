//! Fails when the C header gains, loses or changes something, and `src/ffi.rs` does not.

const HEADER: &str = include_str!("../core/include/unecho/unecho.h");
const FFI: &str = include_str!("../src/ffi.rs");

/// Its hand-written declarations. `src/fields.rs` has the same source as the generated ones.
fn header_without_comments() -> String {
    without(&without(HEADER, "/* Generated", "End of generated code. */"), "/*", "*/")
}

fn without(text: &str, from: &str, to: &str) -> String {
    text.split(from).map(|piece| piece.split_once(to).map_or(piece, |(_, code)| code)).collect()
}

/// The distinct names that begin with `prefix` and are followed by `next`.
fn names(text: &str, prefix: &str, next: &str) -> std::collections::BTreeSet<String> {
    let name_at = |(start, _)| {
        let rest: &str = &text[start..];
        let end = rest.find(|c: char| !c.is_alphanumeric() && c != '_')?;
        rest[end..].starts_with(next).then(|| rest[..end].to_owned())
    };
    text.match_indices(prefix).filter_map(name_at).collect()
}

#[test]
fn every_function_is_declared() {
    let in_c = names(&header_without_comments(), "unecho_", "(");
    assert!(in_c.contains("unecho_create"));
    assert_eq!(in_c, names(FFI, "unecho_", "("));
}

#[test]
fn every_constant_has_its_value() {
    let header = header_without_comments();
    let in_c = names(&header, "UNECHO_", " = ");
    assert!(in_c.contains("UNECHO_OK"));
    assert_eq!(in_c, names(FFI, "UNECHO_", ": i32"));
    for name in in_c {
        let (_, rest) = header.split_once(&format!("{name} = ")).unwrap();
        let value = rest.split([',', '}']).next().unwrap().trim();
        assert!(FFI.contains(&format!("{name}: i32 = {value};")), "{name} is {value} in C");
    }
}

#[test]
fn the_crate_has_the_version_of_the_library() {
    assert_eq!(unecho::version(), env!("CARGO_PKG_VERSION"));
}
