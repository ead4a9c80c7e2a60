//! Cuts a formula into numbers, names and symbols.

/// The longest formula, in bytes.
pub const MAX_LENGTH: usize = 100_000;

/// Two-character symbols come first, so that the longest match wins.
const SYMBOLS: [&str; 18] =
    ["**", "<=", ">=", "==", "!=", "&&", "||", "+", "-", "*", "/", "^", "<", ">", "!", "(", ")", ","];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Number(f64),
    Name,
    Symbol,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    /// In bytes from the start of the formula.
    pub offset: usize,
}

/// What is wrong with a formula, and at which byte.
#[derive(Debug)]
pub struct SyntaxError {
    pub offset: usize,
    pub message: String,
}

impl SyntaxError {
    pub fn new(offset: usize, message: impl Into<String>) -> Self {
        Self { offset, message: message.into() }
    }
}

pub fn tokens(text: &str) -> Result<Vec<Token<'_>>, SyntaxError> {
    if text.len() > MAX_LENGTH {
        let message = format!("the formula has {} bytes, and the limit is {MAX_LENGTH}", text.len());
        return Err(SyntaxError::new(0, message));
    }
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let offset = text.len() - rest.len();
        let (kind, length) = if first.is_ascii_digit() || first == '.' {
            let digits = &rest[..number_length(rest)];
            let value = digits
                .parse()
                .map_err(|_| SyntaxError::new(offset, format!("`{digits}` is not a number")))?;
            (Kind::Number(value), digits.len())
        } else if begins_name(first) {
            (Kind::Name, rest.find(|c| !continues_name(c)).unwrap_or(rest.len()))
        } else if let Some(symbol) = SYMBOLS.iter().find(|&symbol| rest.starts_with(symbol)) {
            (Kind::Symbol, symbol.len())
        } else {
            return Err(SyntaxError::new(offset, stray(first)));
        };
        tokens.push(Token { kind, text: &rest[..length], offset });
        rest = rest[length..].trim_start();
    }
    Ok(tokens)
}

pub fn is_name(text: &str) -> bool {
    text.starts_with(begins_name) && text.chars().all(continues_name)
}

fn begins_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn continues_name(c: char) -> bool {
    begins_name(c) || c.is_ascii_digit()
}

fn number_length(text: &str) -> usize {
    let mantissa = text.bytes().take_while(|&b| b.is_ascii_digit() || b == b'.').count();
    let Some(signed) = text[mantissa..].strip_prefix(['e', 'E']) else { return mantissa };
    let unsigned = signed.strip_prefix(['+', '-']).unwrap_or(signed);
    match unsigned.bytes().take_while(u8::is_ascii_digit).count() {
        0 => mantissa,
        digits => text.len() - unsigned.len() + digits,
    }
}

fn stray(c: char) -> String {
    let remedy = match c {
        '=' => "Compare with `==`",
        '&' => "Write `&&`",
        '|' => "Write `||` for or, and abs(a) for a magnitude",
        '%' => "Write mod(a, b)",
        '?' | ':' => "Write if(condition, a, b)",
        '[' | ']' | '{' | '}' => "Group with ( and ); the coordinates are x, y and z",
        '−' | '–' | '—' => "Write the ASCII minus, `-`",
        '×' | '·' | '⋅' => "Multiply with `*`",
        '²' | '³' => "Write powers with `^`",
        _ => "Remove it",
    };
    format!("`{}` has no meaning in a formula. {remedy}", c.escape_debug())
}
