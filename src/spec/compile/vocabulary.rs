//! Compiles constants, conditions, formulas and enums. They share their names with the parameters.

use super::{NO_IDENTIFIER, check_identifier, is_identifier};
use crate::expr::{self, Choices, Expr, Node, Stored, Type};
use crate::spec::Spec;
use crate::spec::params::{duration, parse_integer};
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::{Map, SpecSyntax};
use crate::spec::vocabulary::NamedFormula;
use crate::spec::yaml::Constant;

pub fn compile(spec: &mut Spec, syntax: &SpecSyntax) -> Checked<()> {
    for (name, constant) in &syntax.constants {
        check_is_free(spec, name)?;
        spec.vocabulary.constants.insert(name.clone(), constant_value(constant)?);
    }
    for (entries, ty) in [(&syntax.conditions, Some(Type::Bool)), (&syntax.formulas, None)] {
        for (heading, body) in entries {
            let (name, parameters) = split_heading(heading)?;
            check_is_free(spec, &name)?;
            // Its names can be checked only where it is used.
            let parsed =
                expr::parse(body).map_err(|error| body.error_within(error.at, error.problem))?;
            let formula = NamedFormula { parameters, body: body.clone(), parsed, ty: ty.clone() };
            spec.vocabulary.formulas.insert(name, formula);
        }
    }
    for (name, values) in &syntax.enums {
        spec.vocabulary.enums.insert(name.clone(), enum_choices(values));
    }
    for (name, group) in &syntax.groups {
        name.require(!group.steps.is_empty(), "a group needs at least one step")?;
        for (index, taken) in group.takes.iter().enumerate() {
            check_identifier(taken)?;
            taken.require(!group.takes[..index].contains(taken), "this name appears twice")?;
        }
        for given in group.defaults.keys() {
            given.require(group.takes.contains(given), "this is not among the group's `takes`")?;
        }
    }
    spec.vocabulary.groups = syntax.groups.clone();
    Ok(())
}

fn check_is_free(spec: &Spec, name: &Text) -> Checked<()> {
    check_identifier(name)?;
    let is_taken = spec.params.iter().any(|param| param.name == **name)
        || spec.vocabulary.constants.contains_key(name)
        || spec.vocabulary.formulas.contains_key(name);
    name.require(
        !is_taken,
        format_args!("`{name}` is a parameter, a constant, a condition or a formula already"),
    )
}

/// `near_point(x, y)` is a name and its parameters.
fn split_heading(heading: &Text) -> Checked<(Text, Vec<String>)> {
    let Some((name, rest)) = heading.split_once('(') else {
        return Ok((heading.clone(), Vec::new()));
    };
    let Some(list) = rest.strip_suffix(')') else {
        return heading.fail("write the arguments in parentheses, as in `reads(name)`");
    };
    let mut parameters = Vec::new();
    for parameter in list.split_terminator(',').map(|parameter| parameter.trim().to_owned()) {
        heading
            .require(is_identifier(&parameter), format_args!("`{parameter}` {NO_IDENTIFIER}"))?;
        heading.require(
            !parameters.contains(&parameter),
            format_args!("`{parameter}` appears twice"),
        )?;
        parameters.push(parameter);
    }
    Ok((Text { value: name.trim().to_owned(), ..heading.clone() }, parameters))
}

fn constant_value(constant: &Constant) -> Checked<Expr> {
    let (value, ty) = match constant {
        Constant::One(text) => literal(text)?,
        Constant::List(texts) => {
            let mut items = Vec::new();
            let mut item_type = Type::Null;
            for text in texts {
                let (item, ty) = literal(text)?;
                let mixed = || text.error(format!("this mixes {item_type} with {ty}"));
                item_type = item_type.join(&ty).ok_or_else(mixed)?;
                items.push(item);
            }
            (Stored::List(items.into()), Type::List(Box::new(item_type)))
        }
    };
    Ok(Expr { node: Node::Constant(value), ty })
}

/// A value of the type that it looks like.
fn literal(text: &Text) -> Checked<(Stored, Type)> {
    let as_number = |text: &str| text.parse::<f64>().ok().filter(|number| number.is_finite());
    if text.is_quoted() {
        return Ok((Stored::text(text), Type::Text));
    }
    text.require(
        !text.contains(',') || as_number(&text.replace(',', ".")).is_none(),
        "this looks like a decimal comma; write a decimal point",
    )?;
    Ok(if let Ok(truth) = text.parse() {
        (Stored::Bool(truth), Type::Bool)
    } else if let Some(integer) = parse_integer(text) {
        (Stored::Int(integer), Type::Integer)
    } else if let Some(number) = as_number(text) {
        (Stored::Float(number), Type::Number)
    } else if let Ok(duration) = duration(text) {
        (duration, Type::Duration)
    } else {
        (Stored::text(text), Type::Text)
    })
}

/// A value that is no integer is refused by the field that uses the enum.
fn enum_choices(values: &Map<Text>) -> Choices {
    let entry = |(value, name): (&Text, &Text)| Some((parse_integer(value)?, name.to_string()));
    Choices::Enum(values.iter().filter_map(entry).collect())
}
