//! The cases and the files that are built into a program.

#[derive(Clone, Copy, Debug)]
pub struct Gallery {
    /// The name and the text of each case.
    pub cases: &'static [(&'static str, &'static str)],
    /// The files that a case may name as `gallery:NAME`, by that whole path.
    pub files: &'static [(&'static str, &'static [u8])],
}

impl Gallery {
    pub const EMPTY: Self = Self { cases: &[], files: &[] };

    /// The name of each case and its summary, which is the comment on its first line.
    pub fn list(&self) -> Vec<(&'static str, &'static str)> {
        let summary =
            |text: &'static str| text.lines().next().unwrap_or_default().trim_start_matches('#').trim();
        self.cases.iter().map(|&(name, text)| (name, summary(text))).collect()
    }

    /// The text of the case called `name`.
    pub fn text(&self, name: &str) -> Option<&'static str> {
        self.cases.iter().find(|it| it.0 == name).map(|it| it.1)
    }

    pub fn file(&self, path: &str) -> Option<&'static [u8]> {
        self.files.iter().find(|it| it.0 == path).map(|it| it.1)
    }
}
