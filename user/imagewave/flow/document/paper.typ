#set page(paper: "a4", margin: (x: 2.2cm, y: 2.4cm), numbering: "1")
#set text(font: "Libertinus Serif", size: 10.5pt, lang: "en")
#set par(justify: true, spacing: 1.1em)
#set list(indent: 0.6em)
#set enum(indent: 0.6em)
#show heading: set block(above: 1.5em, below: 0.8em)
#show heading.where(level: 1): set text(size: 12.5pt)
#show heading.where(level: 2): set text(size: 11pt)
#show link: set text(fill: rgb("#1a4f8b"))
// A unit such as km/s stays on one line.
#show regex("\\b\\w{1,2}/\\w{1,2}\\b"): box
#show raw: set text(size: 1.03em)

#let title(words, byline) = align(center, block(below: 2em, {
  set par(justify: false)
  text(size: 17pt, weight: "bold", hyphenate: false, words)
  if byline != "" { block(above: 1.2em, byline) }
}))
#let note(body) = block(text(fill: luma(35%), style: "italic", body))
#let source(body) = par(hanging-indent: 1.5em, justify: false, body)
#let listing(code) = block(fill: luma(96%), inset: 6pt, width: 100%, {
  set par(justify: false)
  set text(size: 0.9em)
  raw(code, block: true)
})
#let steps(start, ..items) = {
  set text(size: 8.5pt)
  // A long list of numbers may break after a comma.
  show regex(",\\S"): it => "," + box() + it.text.slice(1)
  set par(justify: false, leading: 0.45em)
  block(above: 0.6em, enum(start: start, tight: true, ..items))
}
#let equation(number, body) = layout(space => {
  // A formula that would run into its number is shrunk.
  let wide = measure(math.equation(block: true, body)).width
  let room = space.width - 5em.to-absolute()
  set text(size: 1em * calc.min(1, room / calc.max(wide, 1pt)))
  math.equation(block: true, numbering: _ => number, body)
})
#let caption(body) = block(above: 0.8em, below: 0.7em, width: 100%, align(left, text(size: 9.5pt, body)))

// The figure has `part` of its own size, but no more than the width, or `height` of the page.
#let picture(file, part, height) = layout(space => {
  let own = measure(image(file))
  let factor = calc.min(part, space.width / own.width, height * 24.9cm / own.height)
  align(center, image(file, width: own.width * factor))
})
#let absent(words) = block(width: 100%, inset: 1.2em, stroke: 0.5pt + luma(70%), align(center, note(words)))
#let shown(floats, mark, body, words) = {
  let whole = block(breakable: false, width: 100%, { mark; body; caption(words) })
  // Nothing goes above the title.
  let side() = if here().page() == 1 { bottom } else { top }
  if floats { context place(side(), float: true, clearance: 1.4em, whole) } else { whole }
}

#let tabled(long, mark, words, widths, sides, ..cells) = block(breakable: long, above: 1.4em, below: 1.4em, width: 100%, {
  let (count, cells) = (sides.len(), cells.pos())
  if words != none { block(sticky: true, below: 0.6em, { mark; caption(words) }) }
  set text(size: 9pt)
  set par(justify: false, leading: 0.5em)
  set table.cell(breakable: false)
  if count > 0 {
    align(center, table(
      columns: widths,
      align: sides,
      inset: (x: 4pt, y: 4pt),
      stroke: (_, row) => (bottom: if row == 0 { 0.6pt } else { 0.3pt + luma(75%) }, top: if row == 0 { 0.9pt }),
      table.header(..cells.slice(0, count).map(strong)),
      ..cells.slice(count),
    ))
  }
})
