//! Plan images read back as they were, and no bytes can harm their reader.

use std::collections::BTreeMap;
use std::sync::Arc;

use exec_core::codec::checksum;
use exec_core::image::{Image, ImageError, SourceFile, encode};
use exec_core::limits::MAX_NODE_DEPTH;
use exec_core::model::{Body, Document, Expr, ExprKind, Node, Operator};
use exec_core::{Condition, Executive, FileId, Plan, Span, Type, Value};

use crate::{PLAN, plan, written};

fn with_source(document: &Document) -> Vec<u8> {
    let file = SourceFile {
        name: "plan.ple".into(),
        text: Some(Arc::new(PLAN.into())),
    };
    encode(document, &BTreeMap::new(), &[file])
}

fn stripped(document: &Document) -> Vec<u8> {
    encode(document, &BTreeMap::new(), &[])
}

#[test]
fn an_image_reads_back() {
    let document = plan(PLAN);
    let image = Image::decode(&with_source(&document), FileId(0)).unwrap();
    assert_eq!(image.root, document);
    assert_eq!(image.files[0].text, Some(Arc::new(PLAN.into())));
}

#[test]
fn a_stripped_image_is_small_and_holds_the_same_nodes() {
    let document = plan(PLAN);
    let (full, bare) = (with_source(&document), stripped(&document));
    assert!(bare.len() * 10 < written(&document).len());
    let paths = |image: &[u8]| {
        let plan = Plan::from_image(image).unwrap();
        let describe = |node| {
            (
                plan.path(node),
                plan.condition_span(node, Condition::End).is_some(),
            )
        };
        plan.nodes().map(describe).collect::<Vec<_>>()
    };
    assert_eq!(paths(&bare), paths(&full));
}

#[test]
fn every_cut_and_every_changed_byte_is_refused() {
    let image = stripped(&plan(PLAN));
    for place in 0..image.len() {
        assert!(Plan::from_image(&image[..place]).is_err());
        let mut changed = image.clone();
        changed[place] ^= 0x10;
        assert!(Plan::from_image(&changed).is_err());
    }
    assert_eq!(
        Plan::from_image(b"PLXI\x02").err(),
        Some(ImageError::Version(2))
    );
}

#[test]
fn a_change_with_a_matching_checksum_is_refused_or_runs() {
    let image = stripped(&plan(PLAN));
    let mut runs = 0;
    for (place, change) in (5..image.len() - 8).flat_map(|place| [(place, 1), (place, 255)]) {
        let mut changed = image[..image.len() - 8].to_vec();
        changed[place] = changed[place].wrapping_add(change);
        changed.extend(checksum(&changed).to_le_bytes());
        let mut executive = Executive::default();
        if let Ok(plan) = Plan::from_image(&changed)
            && executive.add_plan(Arc::new(plan), &[]).is_ok()
        {
            runs += (0..5)
                .filter(|_| executive.macro_step(&mut ()).is_ok())
                .count();
        }
    }
    assert!(runs > 0);
}

#[test]
fn nesting_past_the_limits_is_refused() {
    let span = Span::default();
    let mut document = plan("Root: {}");
    let negate = |inner, _| Expr::operation(Operator::Not, [inner], span);
    let deep = (0..300).fold(Expr::literal(true, span), negate);
    document.root.conditions.push((Condition::Start, deep));
    assert_eq!(
        Plan::from_image(&stripped(&document)).err(),
        Some(ImageError::Damaged)
    );

    let wrap = |inner, _| Node::new("N".into(), span, Body::List(vec![inner]));
    document.root = (1..MAX_NODE_DEPTH).fold(Node::new("N".into(), span, Body::Empty), wrap);
    assert!(Plan::from_image(&stripped(&document)).is_ok());
    document.root = (0..5).fold(document.root, wrap);
    assert_eq!(
        Plan::from_image(&stripped(&document)).err(),
        Some(ImageError::Damaged)
    );
}

#[test]
fn a_write_to_a_constant_of_no_type_is_refused() {
    for text in [
        "Root: { Integer n; n = 1; }",
        "Integer Command f; Root: { Integer n; n = f(); }",
    ] {
        let mut document = plan(text);
        let target = match &mut document.root.body {
            Body::Assignment(assignment) => &mut assignment.target,
            Body::Command(command) => command.result.as_mut().unwrap(),
            other => panic!("{other:?}"),
        };
        target.kind = ExprKind::Literal(Value::Unknown, Type::ANY);
        let error = Plan::from_image(&stripped(&document)).unwrap_err();
        assert!(error.to_string().contains("only a variable"), "{error}");
    }
}
