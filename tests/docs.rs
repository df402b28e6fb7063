//! The docs name only what exists.

use std::fs;
use std::path::{Path, PathBuf};

fn files(directory: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path());
    let find = |path: PathBuf| match path.is_dir() {
        true if path.ends_with("target") || path.ends_with(".git") => Vec::new(),
        true => files(&path, extension),
        false => Vec::from_iter(path.extension().is_some_and(|it| it == extension).then_some(path.clone())),
    };
    entries.flat_map(find).collect()
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn every_test_in_the_conformance_tables_exists() {
    let code: String = files(root(), "rs").iter().map(|path| fs::read_to_string(path).unwrap()).collect();
    let mut named = 0;
    for page in files(&root().join("docs/conformance"), "md") {
        for row in fs::read_to_string(&page).unwrap().lines().filter(|line| line.starts_with('|')) {
            let tests = row.rsplit('|').nth(1).unwrap().split('`').skip(1).step_by(2);
            for test in tests.filter(|word| word.matches('_').count() >= 3) {
                assert!(code.contains(&format!("fn {test}(")), "{}: {test}", page.display());
                named += 1;
            }
        }
    }
    assert!(named > 100);
}

#[test]
fn every_link_between_pages_leads_to_a_file() {
    for page in files(&root().join("docs"), "md").into_iter().chain([root().join("README.md")]) {
        for link in fs::read_to_string(&page).unwrap().split("](").skip(1) {
            let target = link.split([')', '#']).next().unwrap();
            let exists = target.contains("://") || page.with_file_name(target).exists();
            assert!(exists, "{}: {target}", page.display());
        }
    }
}
