"""From a text in Markdown, and the numbers and figures of its flow, to HTML and PDF."""
