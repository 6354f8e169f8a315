//! Fails when the C header gains, loses or changes something, and `src/ffi.rs` does not.

const HEADER: &str = include_str!("../../../include/unecho/unecho.h");
const FFI: &str = include_str!("../src/ffi.rs");

fn header_without_comments() -> String {
    HEADER.split("/*").map(|piece| piece.split_once("*/").map_or(piece, |(_, code)| code)).collect()
}

fn body<'a>(text: &'a str, name: &str) -> &'a str {
    let (_, rest) = text.split_once(&format!("struct {name} {{")).expect("the struct is declared");
    rest.split_once('}').expect("the struct ends").0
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
fn the_structs_have_the_same_fields_in_the_same_order() {
    let header = header_without_comments();
    for name in ["unecho_config", "unecho_stats"] {
        let in_rust_words = |field: &str| {
            let (kind, field) = field.trim().split_once(' ')?;
            let kind = kind.replace("uint", "u").replace("int", "i").replace("double", "f64");
            Some(format!("pub {field}: {}", kind.trim_end_matches("_t")))
        };
        let in_c: Vec<_> = body(&header, name).split(';').filter_map(in_rust_words).collect();
        let in_rust: Vec<_> = body(FFI, name)
            .split_terminator(',')
            .map(str::trim)
            .filter(|field| !field.is_empty())
            .collect();
        assert_eq!(in_c[0], "pub struct_size: u32");
        assert_eq!(in_c, in_rust, "{name}");
    }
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
