//! Cuts what a host or a Telnet client sends into lines.

const MAX_LINE: usize = 4096;
const CTRL_C: u8 = 3;
const IAC: u8 = 255;
const SUBNEGOTIATION: u8 = 250;
const SUBNEGOTIATION_END: u8 = 240;
/// What a Telnet client sends for Ctrl-C in line mode.
const INTERRUPT_PROCESS: u8 = 244;

pub enum Input {
    Line(String),
    /// A line that is too long, which must not pass for its own beginning.
    Overflow,
    Abort,
}

#[derive(Clone, Copy, Default)]
enum Telnet {
    #[default]
    Text,
    Command,
    Option,
    Parameters,
    ParametersCommand,
}

#[derive(Default)]
pub struct LineReader {
    line: Vec<u8>,
    telnet: Telnet,
    keeps_filler: bool,
}

impl LineReader {
    pub fn push(&mut self, byte: u8) -> Option<Input> {
        let before = self.telnet;
        self.telnet = match (before, byte) {
            (Telnet::Text, IAC) => Telnet::Command,
            (Telnet::Command, SUBNEGOTIATION) => Telnet::Parameters,
            (Telnet::Command, 251..=254) => Telnet::Option,
            (Telnet::Parameters, IAC) => Telnet::ParametersCommand,
            (Telnet::ParametersCommand, SUBNEGOTIATION_END) => Telnet::Text,
            (Telnet::Parameters | Telnet::ParametersCommand, _) => Telnet::Parameters,
            _ => Telnet::Text,
        };
        match (before, byte) {
            (Telnet::Text, CTRL_C) | (Telnet::Command, INTERRUPT_PROCESS) => {
                self.forget_line();
                return Some(Input::Abort);
            }
            (Telnet::Text, b'\r') => return Some(self.take_line()),
            (Telnet::Text, IAC) => {}
            (Telnet::Text, b'\n' | 0) if self.line.is_empty() && !self.keeps_filler => {}
            (Telnet::Text, _) | (Telnet::Command, IAC) if self.line.len() <= MAX_LINE => {
                self.line.push(byte);
            }
            _ => {}
        }
        None
    }

    /// From here on, the LF or NUL that Telnet sends after a CR is taken for part of the next line.
    pub fn keep_filler(&mut self) {
        self.keeps_filler = true;
    }

    pub fn forget_line(&mut self) {
        self.line.clear();
    }

    fn take_line(&mut self) -> Input {
        match std::mem::take(&mut self.line) {
            line if line.len() > MAX_LINE => Input::Overflow,
            line => Input::Line(String::from_utf8_lossy(&line).into_owned()),
        }
    }
}
