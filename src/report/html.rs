//! The page's frame, and text and numbers made fit for it.

/// Sections in order, with the list of contents and the warnings that go above them.
#[derive(Default)]
pub struct Page {
    contents: String,
    verdict: String,
    approval: String,
    warnings: String,
    sections: String,
}

impl Page {
    /// Adds the markup `body` under a heading, unless it is empty.
    pub fn section(&mut self, id: &'static str, title: &'static str, body: &str) {
        if !body.is_empty() {
            self.contents += &format!("<a href=\"#{id}\">{title}</a>");
            self.sections += &format!("<section id=\"{id}\">\n<h2>{title}</h2>\n{body}</section>\n");
        }
    }

    /// Adds a warning to the top of the page.
    pub fn warn(&mut self, text: &str) {
        self.warnings += &format!("<p class=\"warning\">{}.</p>\n", escape(text));
    }

    /// Adds a check that is not ok. These come before all else.
    pub fn object(&mut self, check: &str, text: &str) {
        self.verdict += &format!(
            "<p class=\"check\"><strong>{} is not ok:</strong> {}.</p>\n",
            escape(check),
            escape(text)
        );
    }

    /// Says in their place that there are none.
    pub fn approve(&mut self, text: &str) {
        self.approval = format!("<p class=\"verdict\">{}</p>\n", escape(text));
    }

    pub fn finish(self, title: &str, status: &str) -> String {
        let Self { contents, verdict, approval, warnings, sections } = self;
        let mark = if verdict.is_empty() {
            ""
        } else {
            r#" <span class="status" data-status="failed">checks not ok</span>"#
        };
        let (title, status, style) = (escape(title), escape(status), include_str!("style.css"));
        format!(
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title} · alfven report</title>
<style>
{style}</style>
</head>
<body>
<header>
<p class="product">alfven report</p>
<h1>{title}</h1> <span class="status" data-status="{status}">{status}</span>{mark}
<nav>{contents}</nav>
</header>
<main>
{verdict}{approval}{warnings}{sections}</main>
</body>
</html>
"#
        )
    }
}

/// Makes `text` safe as the content of an element or of a quoted attribute.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\'' => escaped += "&#39;",
            '\0' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}

pub fn note(text: &str) -> String {
    format!("<p class=\"note\">{}</p>\n", escape(text))
}

/// The markup `drawing` between a title and a remark.
pub fn figure(title: &str, drawing: &str, remark: &str) -> String {
    let remark = if remark.is_empty() { String::new() } else { note(remark) };
    format!("<figure>\n<figcaption>{}</figcaption>\n{drawing}{remark}</figure>\n", escape(title))
}

/// Sets figures side by side.
pub fn grid(figures: &str) -> String {
    if figures.is_empty() { String::new() } else { format!("<div class=\"grid\">\n{figures}</div>\n") }
}

/// To the four digits of the page.
pub fn number(value: f64) -> String {
    crate::text::rounded(value, 4)
}
