//! Declarations of variables, commands, lookups, libraries and mutexes.

use std::io::Read;

use exec_core::limits::MAX_ARRAY_SIZE;
use exec_core::model::{
    Declarations, DeclaredType, LibrarySignature, Name, Node, Role, Signature, Variable,
};
use exec_core::{Scalar, Type};

use super::{Element, Parser, Tag};

/// The children that declarations of variables, parameters and results have in common.
#[derive(Default)]
struct TypedName {
    name: Option<Name>,
    ty: Option<Type>,
    size: Option<u32>,
}

impl TypedName {
    fn declared(&self, array: bool) -> DeclaredType {
        let ty = self.ty.unwrap_or(Type::ANY);
        DeclaredType {
            ty: if array { Type::array_of(ty.scalar) } else { ty },
            size: self.size,
        }
    }
}

impl<R: Read> Parser<R> {
    pub(super) fn global_declarations(&mut self, element: &Element, all: &mut Declarations) {
        const HOLDS: &str =
            "<CommandDeclaration>, <StateDeclaration>, <LibraryNodeDeclaration> and <DeclareMutex>";
        while let Some(child) = self.child() {
            match child.tag {
                Tag::CommandDeclaration => all.commands.extend(self.signature(&child)),
                Tag::StateDeclaration => all.lookups.extend(self.signature(&child)),
                Tag::LibraryNodeDeclaration => all.libraries.extend(self.library(&child)),
                Tag::DeclareMutex => all.mutexes.extend(self.mutex_names(&child)),
                Tag::Annotation => self.xml.skip::<Tag>(),
                _ => self.unexpected(&child, element, HOLDS),
            }
        }
    }

    fn signature(&mut self, element: &Element) -> Option<Signature> {
        const HOLDS: &str = "<Name>, <Return>, <Parameter> and <AnyParameters>";
        let (mut name, mut returns, mut parameters, mut variadic) = (None, None, Vec::new(), false);
        while let Some(child) = self.child() {
            match child.tag {
                Tag::Name => self.once(&mut name, &child, Self::name),
                Tag::Return => self.once(&mut returns, &child, Self::parameter),
                Tag::Parameter => parameters.push(self.parameter(&child)),
                Tag::AnyParameters => {
                    variadic = true;
                    self.xml.skip::<Tag>();
                }
                // PLEXIL ignores the resources of a declaration.
                Tag::ResourceList => self.xml.skip::<Tag>(),
                _ => self.unexpected(&child, element, HOLDS),
            }
        }
        if element.tag == Tag::StateDeclaration {
            self.required(returns.as_ref(), element, "a <Return>");
        }
        Some(Signature {
            name: self.required(name, element, "a <Name>")?,
            span: element.span,
            returns: returns.map(|(_, declared)| declared),
            parameters,
            variadic,
        })
    }

    fn parameter(&mut self, element: &Element) -> (Option<Name>, DeclaredType) {
        let mut parts = TypedName::default();
        while let Some(child) = self.child() {
            match child.tag {
                Tag::Name => parts.name = Some(self.names.get(self.xml.text(&child).trim_ascii())),
                Tag::Type => self.once(&mut parts.ty, &child, Self::parameter_type),
                Tag::MaxSize => self.once(&mut parts.size, &child, Self::max_size),
                _ => self.unexpected(&child, element, "<Name>, <Type> and <MaxSize>"),
            }
        }
        self.required(parts.ty, element, "a <Type>");
        let declared = parts.declared(parts.size.is_some());
        (parts.name.filter(|name| !name.is_empty()), declared)
    }

    fn library(&mut self, element: &Element) -> Option<LibrarySignature> {
        let (mut name, mut interface) = (None, Vec::new());
        while let Some(child) = self.child() {
            match child.tag {
                Tag::Name => self.once(&mut name, &child, Self::name),
                Tag::Interface => self.interface(&child, &mut interface),
                _ => self.unexpected(&child, element, "<Name> and <Interface>"),
            }
        }
        Some(LibrarySignature {
            name: self.required(name, element, "a <Name>")?,
            span: element.span,
            interface,
        })
    }

    pub(super) fn interface(&mut self, element: &Element, variables: &mut Vec<Variable>) {
        while let Some(group) = self.child() {
            let role = match group.tag {
                Tag::In => Role::In,
                Tag::InOut => Role::InOut,
                _ => {
                    self.unexpected(&group, element, "<In> and <InOut>");
                    continue;
                }
            };
            while let Some(child) = self.child() {
                variables.extend(self.variable(&child, &group, role));
            }
        }
    }

    pub(super) fn local_declarations(&mut self, element: &Element, node: &mut Node) {
        while let Some(child) = self.child() {
            if child.tag == Tag::DeclareMutex {
                let names = self.mutex_names(&child);
                node.mutexes.get_or_insert_default().declared.extend(names);
            } else {
                node.variables
                    .extend(self.variable(&child, element, Role::Local));
            }
        }
    }

    fn variable(&mut self, element: &Element, parent: &Element, role: Role) -> Option<Variable> {
        const HOLDS: &str = "<Name>, <Type>, <InitialValue> and, for an array, <MaxSize>";
        let array = element.tag == Tag::DeclareArray;
        if !array && element.tag != Tag::DeclareVariable {
            self.unexpected(element, parent, "<DeclareVariable> and <DeclareArray>");
            return None;
        }
        let (mut parts, mut initial) = (TypedName::default(), None);
        while let Some(child) = self.child() {
            match child.tag {
                Tag::Name => self.once(&mut parts.name, &child, Self::name),
                Tag::Type => self.once(&mut parts.ty, &child, Self::variable_type),
                Tag::MaxSize if array => self.once(&mut parts.size, &child, Self::max_size),
                Tag::InitialValue if array => self.once(&mut initial, &child, Self::initial_array),
                Tag::InitialValue => self.once(&mut initial, &child, Self::only_expression),
                _ => self.unexpected(&child, element, HOLDS),
            }
        }
        self.required(parts.ty, element, "a <Type>");
        let declared = parts.declared(array);
        if let (true, Some(initial)) = (array, &mut initial) {
            self.type_bare_array(initial, declared);
        }
        Some(Variable {
            name: self.required(parts.name, element, "a <Name>")?,
            span: element.span,
            role,
            declared,
            initial,
        })
    }

    fn max_size(&mut self, element: &Element) -> u32 {
        self.count(element, MAX_ARRAY_SIZE)
    }

    fn variable_type(&mut self, element: &Element) -> Type {
        self.one_of(element, &TYPES[..SCALAR_TYPES], |(name, _)| name)
            .1
    }

    fn parameter_type(&mut self, element: &Element) -> Type {
        self.one_of(element, TYPES, |(name, _)| name).1
    }
}

/// The first [`SCALAR_TYPES`] are those of variables and elements; a parameter may have any.
pub(super) const TYPES: &[(&str, Type)] = &[
    ("Integer", Type::INTEGER),
    ("Real", Type::REAL),
    ("Boolean", Type::BOOLEAN),
    ("String", Type::STRING),
    ("Date", Type::REAL),
    ("Duration", Type::REAL),
    ("Any", Type::ANY),
    ("Array", Type::array_of(Scalar::Any)),
    ("IntegerArray", Type::array_of(Scalar::Integer)),
    ("RealArray", Type::array_of(Scalar::Real)),
    ("BooleanArray", Type::array_of(Scalar::Boolean)),
    ("StringArray", Type::array_of(Scalar::String)),
];
pub(super) const SCALAR_TYPES: usize = 6;
