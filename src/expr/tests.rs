use bumpalo::Bump;

use super::*;

struct Names;

impl Scope for Names {
    fn lookup(&self, name: &str) -> Option<Binding> {
        match name {
            "unset" => Some(Binding::plain(Node::Variable(9), Type::Integer)),
            "seven" => Some(Binding::plain(Node::Variable(0), Type::Integer)),
            "units" => Some(Binding {
                choices: Choices::Texts(vec!["INCH".into()]),
                ..Binding::plain(Node::Variable(1), Type::Text)
            }),
            _ => None,
        }
    }

    fn names(&self) -> Vec<String> {
        vec!["seven".into(), "units".into()]
    }

    fn kind_test(&self, _: &str, _: &str) -> Result<(Role, KindSet), String> {
        Err("no messages".into())
    }
}

fn run(text: &str) -> String {
    let (arena, variables) = (Bump::new(), [Stored::Int(7), Stored::text("INCH")]);
    match compile(text, &Names) {
        Ok(expr) => show(expr.eval(&Env { variables: &variables, ..Env::empty(&arena) }), &expr.ty),
        Err(error) => format!("{} at `{}`", error.problem, &text[error.at]),
    }
}

#[test]
fn expressions_have_their_cel_values() {
    for (text, value) in [
        ("1 + seven * 2 - -1", "16"),
        ("seven / 2 == 3 && seven % 2 == 1", "true"),
        ("seven > 6.5 ? 'a' + \"b\\r\" : r'\\d'", r"ab\r"),
        ("0x10 in [1, 16] || false", "true"),
        ("1500ms + duration('0.5 s') * 3", "3 s"),
        ("range(1, seven).all(i, n, n == i + 1) && [1, 2].exists(n, n > seven) == false", "true"),
        ("'größe'.substring(2, 4) + string(size('größe')) + fixed(sqrt(2), 3)", "öß51.414"),
        ("units.lowerAscii().matches('^in')", "true"),
        ("printable(' G1 X2 ~') && printable('')", "true"),
        (r"printable(b'G1\x1f') || printable(b'\x7fG1') || printable('größe')", "false"),
        ("near(150.001, 150.0, 0.001) && !near(150.0011, 150.0, 0.001)", "true"),
        ("advances32(0xffffffff, 2) && !advances32(5, 4)", "true"),
        ("last_line('G1\\r\\nG2\\r\\n')", "4"),
        ("bit(b'\\x00\\x02', 9) && octets('1.2')[1] == 2 && 1e-3 < 1", "true"),
    ] {
        assert_eq!(run(text), value, "{text}");
    }
}

#[test]
fn what_is_unknown_decides_nothing() {
    for (text, value) in [
        ("unset > 1", "unknown"),
        ("!(unset > 1) && true", "unknown"),
        ("unset > 1 && seven == 0", "false"),
        ("unset > 1 || seven == 7", "true"),
        ("unset.orValue(seven)", "7"),
        ("known(seven / 0) || known(9223372036854775807 + seven)", "false"),
        ("known(int('1.5')) || known(double('1,5')) || known(double('NaN'))", "false"),
    ] {
        assert_eq!(run(text), value, "{text}");
    }
}

#[test]
fn mistakes_are_refused_with_their_place() {
    for (text, problem) in [
        ("1 + sevn", "did you mean `seven`? at `sevn`"),
        ("units == 5", "compares text with an integer"),
        ("units == 'MM'", "never holds this"),
        ("2s > 2", "needs a unit"),
        ("seven == null", "use `known"),
        ("seven = 7", "write `==`"),
        ("seven < 0,5", "decimal comma"),
        ("units == ‘INCH’", "smart quote"),
        ("nearr(1, 2, 3)", "did you mean `near`?"),
        ("sqrt('a')", "sqrt(a number)"),
        (&"(".repeat(10_000), "levels"),
        (&format!("1{}", "+1".repeat(10_000)), "levels"),
    ] {
        assert!(run(text).contains(problem), "{text}: {}", run(text));
    }
}
