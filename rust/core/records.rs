//! Rows of named numbers, which leave the core as columns and can come back as columns.

/// Columns by name. A flag is 0 or 1, and NaN stands for no value.
pub type Table = Vec<(&'static str, Vec<f64>)>;

pub trait Record: Sized {
    fn table<'a>(rows: impl Iterator<Item = &'a Self> + Clone) -> Table
    where
        Self: 'a;

    /// The rows of the columns that `column` finds by name. There are none if one is missing.
    fn from_columns<'a>(column: impl Fn(&str) -> &'a [f64]) -> Vec<Self>;
}

/// Declares a [`Record`] whose fields are all numbers.
macro_rules! record {
    ($(#[$about:meta])* struct $name:ident { $($(#[$meaning:meta])* $field:ident),* $(,)? }) => {
        $(#[$about])*
        #[derive(Debug, Clone, Copy, Default, PartialEq)]
        pub struct $name { $($(#[$meaning])* pub $field: f64),* }

        impl $crate::records::Record for $name {
            fn table<'a>(rows: impl Iterator<Item = &'a Self> + Clone) -> $crate::records::Table {
                vec![$((stringify!($field), rows.clone().map(|row| row.$field).collect())),*]
            }

            fn from_columns<'a>(column: impl Fn(&str) -> &'a [f64]) -> Vec<Self> {
                $(let $field = column(stringify!($field));)*
                let count = [$($field.len()),*].into_iter().min().unwrap_or(0);
                (0..count).map(|row| Self { $($field: $field[row]),* }).collect()
            }
        }
    };
}
pub(crate) use record;
