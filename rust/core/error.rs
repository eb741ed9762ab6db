//! What the core refuses.

/// Input that a recursion cannot run on. The message names the argument and the remedy.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub String);

pub type Result<T> = std::result::Result<T, Error>;

/// Returns an [`Error`] with the formatted message unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error(format!($($message)+)));
        }
    };
}
pub(crate) use ensure;

/// A sentence for the user. Its period is kept apart, so that a caller with a calendar can name it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}", period.map_or(text.clone(), |t| text.replace("{}", &format!("period {t}"))))]
pub struct Note {
    /// With `{}` where the period is named.
    pub text: String,
    pub period: Option<usize>,
    /// The argument that it is about.
    pub argument: &'static str,
    /// What kind of note it is, for a program to act on. A refusal has `bad_value`.
    pub code: &'static str,
}

impl Note {
    pub(crate) fn new(argument: &'static str, period: Option<usize>, text: impl Into<String>) -> Self {
        Self { text: text.into(), period, argument, code: "bad_value" }
    }

    /// On a result, and not a refusal.
    pub(crate) fn remark(
        code: &'static str,
        argument: &'static str,
        period: Option<usize>,
        text: impl Into<String>,
    ) -> Self {
        Self { code, ..Self::new(argument, period, text) }
    }
}

/// Why there is no result.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Refused(#[from] Note),
    /// The [`Source`](crate::demand::Source) of demand failed.
    #[error(transparent)]
    Source(Box<dyn std::error::Error + Send + Sync>),
    /// It asked for all work to stop, and not only that on one item.
    #[error("the work was interrupted")]
    Interrupted,
}

pub type Outcome<T> = std::result::Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Note::new("problem", None, error.0).into()
    }
}

impl From<Note> for Error {
    fn from(note: Note) -> Self {
        Self(note.to_string())
    }
}

/// Returns a [`Note`] on an argument and perhaps a period, unless the condition holds.
macro_rules! require {
    ($condition:expr, $argument:expr, $period:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Note::new($argument, $period, format!($($message)+)).into());
        }
    };
}
pub(crate) use require;

/// A number to so many significant digits.
pub(crate) fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// A number as a message shows it.
pub(crate) fn shown(value: f64) -> String {
    let text = format!("{:e}", rounded(value, 6));
    match text.split_once('e').and_then(|(digits, power)| Some((digits, power.parse::<i32>().ok()?))) {
        Some((digits, power @ (..-4 | 6..))) => format!("{digits}e{power:+03}"),
        _ => rounded(value, 6).to_string().to_lowercase(),
    }
}
