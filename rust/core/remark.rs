//! What there is to say of an item of a catalogue, as a code with values. The caller has the words.

use crate::{Failure, Note};

#[derive(Debug, Clone, PartialEq)]
pub struct Remark {
    pub code: &'static str,
    pub values: Vec<(&'static str, Value)>,
    pub period: Option<usize>,
    /// Those of a [`Note`], which has its own words.
    pub text: Option<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    Number(f64),
    Word(String),
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Value {
    fn from(word: &str) -> Self {
        Self::Word(word.into())
    }
}

/// A [`Remark`] from its code and its named values. A value named `day` is a tick.
macro_rules! remark {
    ($code:expr $(, $name:ident = $value:expr)* $(,)?) => {
        $crate::remark::Remark {
            code: $code,
            values: vec![$((stringify!($name), $value.into())),*],
            period: None,
            text: None,
        }
    };
}
pub(crate) use remark;

impl From<Note> for Remark {
    fn from(note: Note) -> Self {
        Self { code: note.code, values: vec![], period: note.period, text: Some(note.text) }
    }
}

impl From<Failure> for Remark {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Refused(note) => note.into(),
            other => remark!("unexpected_failure", error = other.to_string().as_str()),
        }
    }
}
