//! Text inside XML, HTML and messages.

const MOST_SHOWN: usize = 12;

/// A figure with `heading` above it and any `notes` below. Both are HTML.
pub fn captioned(heading: &str, picture: &str, notes: &[String]) -> String {
    let notes: String = notes.iter().map(|note| format!("<p class=\"note\">{note}</p>")).collect();
    format!("<figure><figcaption>{heading}</figcaption>\n{picture}{notes}</figure>\n")
}

/// A row of a table, with each of the `cells` in the element `tag`. The cells are HTML.
pub fn table_row(tag: &str, cells: impl IntoIterator<Item: std::fmt::Display>) -> String {
    let cells: String = cells.into_iter().map(|cell| format!("<{tag}>{cell}</{tag}>")).collect();
    format!("<tr>{cells}</tr>\n")
}

/// The `phrases` as one sentence, cut short if they are many. None if there are none.
pub fn list(mut phrases: Vec<String>) -> Option<String> {
    if phrases.len() > MOST_SHOWN {
        let more = phrases.split_off(MOST_SHOWN - 1).len();
        phrases.push(format!("and {more} more"));
    }
    (!phrases.is_empty()).then(|| phrases.join("; "))
}

/// Makes `text` safe as element content or as a quoted attribute value.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\t' | '\n' | '\r' => escaped.push(character),
            // XML has no way to write these, not even as references.
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    #[test]
    fn markup_becomes_text() {
        assert_eq!(super::escape("<a b=\"é\">&'\n\x07"), "&lt;a b=&quot;é&quot;&gt;&amp;&#39;\n\u{fffd}");
    }
}
