//! Resource files.

use exec_core::FileId;
use plexec_formats::resources::{load, read};
use plexec_formats::source::SourceMap;

use crate::located;

#[test]
fn a_line_gives_a_maximum_and_weighted_children() {
    let text = "% name maximum\n\npower 5\narm\t1 0.5 power % the last line counts\npower 20\n";
    let hierarchy = read(FileId(0), text).unwrap();
    let found: Vec<_> = hierarchy.iter().collect();
    assert_eq!(
        found,
        [
            ("arm", 1.0, &[(0.5, "power".into())][..]),
            ("power", 20.0, &[])
        ]
    );
}

#[test]
fn every_bad_line_is_reported() {
    let errors = read(FileId(0), "arm\nmast 1,5\ndrill 1 2\nfine 1\nwheel NaN\n").unwrap_err();
    let expected = [
        "1: `arm` needs its maximum after it",
        "2: `1,5` is not a Real: write a decimal point, and no separators",
        "3: `2` needs a child's name after it",
        "5: `NaN` is not an amount",
    ];
    assert_eq!(located(&errors), expected);
}

#[test]
fn a_cycle_is_refused() {
    let errors = read(FileId(0), "mast 1\narm 1 1 arm\n").unwrap_err();
    assert_eq!(located(&errors), ["2: the resource `arm` draws on itself"]);
}

#[test]
fn a_file_from_windows_reads_the_same() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "\u{feff}arm 2\r\nmast 3\r\n").unwrap();
    let hierarchy = load(&mut SourceMap::new(), file.path()).unwrap();
    assert_eq!(
        (hierarchy.maximum("arm"), hierarchy.maximum("mast")),
        (2.0, 3.0)
    );
}
