//! As much of G-code as it takes to know where a block goes.

pub const MM_PER_INCH: f64 = 25.4;

#[derive(Clone, Default)]
pub struct Block {
    /// Its N word, if it has one.
    pub label: String,
    pub target: [Option<f64>; 3],
    /// Set by G90 and G91.
    pub incremental: Option<bool>,
    /// Millimetres to a unit, set by G20 and G21.
    pub unit: Option<f64>,
    /// In units a minute.
    pub feed: Option<f64>,
    /// The seconds of G4 P.
    pub dwell: f64,
}

/// What a line of the stream holds.
pub enum Line {
    Blank,
    Comment,
    Block(Block),
    NotGCode,
}

impl Line {
    /// Variables and expressions pass, and go nowhere.
    pub fn parse(line: &str) -> Line {
        if line.trim().is_empty() {
            return Line::Blank;
        }
        let code = line.trim().split(';').next().unwrap_or_default();
        let outside_comments = code.split(['(', ')']).step_by(2).flat_map(str::chars);
        let code: String = outside_comments.filter(|c| !" \t%/".contains(*c)).collect();
        if code.is_empty() {
            Line::Comment
        } else if code.contains(['#', '[']) {
            Line::Block(Block::default())
        } else {
            Block::parse(&code).map_or(Line::NotGCode, Line::Block)
        }
    }
}

impl Block {
    pub fn is_move(&self) -> bool {
        self.target.iter().any(Option::is_some)
    }

    fn parse(mut code: &str) -> Option<Block> {
        let mut block = Block::default();
        let mut dwells = false;
        while let Some(letter) = code.chars().next() {
            let after = code.strip_prefix(|c: char| c.is_ascii_alphabetic())?;
            let (digits, next) =
                after.split_at(after.find(char::is_alphabetic).unwrap_or(after.len()));
            let value = digits.parse().ok().filter(|value: &f64| value.abs() < 1e12)?;
            match (letter.to_ascii_uppercase(), value) {
                ('N', _) => block.label = format!("N{digits:.15}"),
                ('G', 4.0) => dwells = true,
                ('G', 20.0) => block.unit = Some(MM_PER_INCH),
                ('G', 21.0) => block.unit = Some(1.0),
                ('G', 90.0) => block.incremental = Some(false),
                ('G', 91.0) => block.incremental = Some(true),
                ('F', _) if value > 0.0 => block.feed = Some(value),
                ('P', _) if dwells => block.dwell = value.max(0.0),
                ('X', _) => block.target[0] = Some(value),
                ('Y', _) => block.target[1] = Some(value),
                ('Z', _) => block.target[2] = Some(value),
                _ => {}
            }
            code = next;
        }
        Some(block)
    }
}
