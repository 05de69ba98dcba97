//! Names that programs written against earlier releases use.

pub(crate) mod in_report {
    pub use crate::report::HtmlPage as Report;
}

impl crate::SavedRun {
    #[deprecated = "use `read`"]
    pub fn parse(jsonl: &str) -> anyhow::Result<Self> {
        Self::read(std::io::Cursor::new(jsonl.to_owned()))
    }
}
