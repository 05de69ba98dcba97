//! Names that programs written against earlier releases use.

#![allow(deprecated)]

pub(crate) mod in_certificate {
    use std::time::Duration;

    use num_bigint::BigUint;
    use shorproof_shared::checker::Flaw;
    use shorproof_shared::{Annotations, Certificate, Step};

    pub use crate::certificate::Verification as Report;
    use crate::certificate::{Claim, Entry, ExportFormat};
    use crate::expression::Dialect;

    impl Claim {
        #[deprecated = "use `verify`"]
        pub fn check(
            &self,
            limit: Duration,
            check_steps: impl Fn(&[Step]) -> Result<(), Flaw>,
        ) -> Result<(), String> {
            self.verify(Dialect::Ordinary, limit, check_steps)
                .map(drop)
                .map_err(|error| error.to_string())
        }
    }

    impl Entry {
        #[deprecated = "use `read`"]
        pub fn parse(&self, limit: Duration) -> Result<Claim, String> {
            self.read(limit).map_err(|error| error.to_string())
        }
    }

    #[deprecated = "use `ExportFormat`"]
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Target {
        Mpu,
        Pari,
        Primo,
        Dot,
        Svg,
    }

    impl Target {
        pub fn write(self, certificate: &Certificate) -> Result<String, String> {
            let written = self.format().export(certificate, &Annotations::default());
            written.map_err(|error| error.to_string())
        }

        pub fn file_name(self, n: &BigUint) -> String {
            self.format().file_name(n)
        }

        fn format(self) -> ExportFormat {
            match self {
                Self::Mpu => ExportFormat::Mpu,
                Self::Pari => ExportFormat::Pari,
                Self::Primo => ExportFormat::Primo,
                Self::Dot => ExportFormat::Dot,
                Self::Svg => ExportFormat::Svg,
            }
        }
    }

    impl<'a> Report<'a> {
        #[deprecated = "use `Verification::of`"]
        pub fn checked(file: &'a str, line: u64, claim: &Claim, check: Result<(), String>) -> Self {
            Self::of(file, line, claim, check.map(|()| None))
        }
    }
}

pub(crate) mod in_list {
    use std::io::Read;
    use std::sync::Arc;

    use crate::expression::Dialect;
    use crate::list::{Candidates, ListFormat, Reader};

    /// Those of [`ListFormat`] that [`Options`] can name.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Format {
        Plain,
        Words,
        Table,
        Json,
        BFile,
        Abc,
        NewPGen,
        Srsieve,
        Moduli,
        Pem,
    }

    /// A [`Reader`] has these and more.
    #[derive(Clone, Debug, Default)]
    pub struct Options {
        /// Recognised from the content when absent.
        pub format: Option<Format>,
        /// A table's column, by name or counted from 1, or the key of JSON objects.
        pub column: Option<String>,
        pub dialect: Dialect,
        /// The file is named like a table, so a word above a single column is its heading.
        pub has_table_name: bool,
    }

    /// As [`Reader::read`].
    pub fn read(
        bytes: impl Read + Send + 'static,
        options: &Options,
        file: Option<Arc<str>>,
    ) -> Candidates {
        let format = options
            .format
            .map_or(ListFormat::Auto, |format| match format {
                Format::Plain => ListFormat::Plain,
                Format::Words => ListFormat::Words,
                Format::Table => ListFormat::Table,
                Format::Json => ListFormat::Json,
                Format::BFile => ListFormat::BFile,
                Format::Abc => ListFormat::Abc,
                Format::NewPGen => ListFormat::NewPGen,
                Format::Srsieve => ListFormat::Srsieve,
                Format::Moduli => ListFormat::Moduli,
                Format::Pem => ListFormat::Pem,
            });
        let reader = Reader {
            format,
            column: options.column.clone(),
            dialect: options.dialect,
            has_table_name: options.has_table_name,
            ..Reader::default()
        };
        reader.read(bytes, file)
    }
}

pub(crate) mod in_record {
    use shorproof_shared::Record;

    use crate::csv::{Cell, put_cells};

    #[deprecated = "use `read_line`"]
    pub fn from_json(line: &[u8]) -> Result<Record, String> {
        crate::record::read_line(line)
            .map(|it| it.into_inner())
            .map_err(|error| error.to_string())
    }

    #[deprecated = "use `csv::put_row`"]
    pub fn put_csv_text(out: &mut Vec<u8>, text: &str) {
        put_cells(out, [Cell::Text(text)]);
    }
}
