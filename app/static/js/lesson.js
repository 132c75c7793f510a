// A lesson's text, which the server has escaped already, with its formulas set by KaTeX.

import {h} from "./dom.js"

let loading = null

/** Resolve to KaTeX, or to undefined if it cannot be had: the formulas then stay as TeX. */
function loadKatex(src) {
  loading ??= new Promise((resolve) => {
    const done = () => resolve(window.katex)
    if (src === null) done()
    else document.head.append(h("script", {src, onload: done, onerror: done}))
  })
  return loading
}

/** A line may break after a formula, which would put its comma at the start of the next. */
function keepPunctuation(formula) {
  const next = formula.nextSibling
  if (formula.matches(".display") || next?.nodeType !== Node.TEXT_NODE) return
  const [marks] = next.data.match(/^[,.;:?!)]*/)
  next.data = next.data.slice(marks.length)
  next.before(h("span", {"class": "joined"}, formula, marks))
}

function typeset(katex, article) {
  for (const node of article.querySelectorAll(".tex")) {
    // Panel bundles KaTeX without its fonts. MathML needs neither them nor a style sheet.
    katex?.render(node.textContent, node, {
      output: "mathml",
      displayMode: node.classList.contains("display"),
      throwOnError: false,
      strict: false,
    })
    keepPunctuation(node)
  }
  article.removeAttribute("aria-busy")
}

function block(html) {
  const node = h("div")
  node.innerHTML = html
  return node
}

/** Keep the address on this lesson, so that it can be bookmarked. */
function nameInAddress(name) {
  const address = new URL(location)
  if (address.searchParams.get("page") === "lessons") {
    address.searchParams.set("lesson", name)
    history.replaceState(null, "", address)
  }
}

export function mount(root, link) {
  link.onState(({katex, css, lesson}) => {
    const library = loadKatex(katex)
    if (lesson === null) return
    const title = h("h1", {}, lesson.title)
    const article = h("article", {"class": "html prose", "aria-busy": "true", "data-lesson": lesson.name},
      title, block(lesson.text),
      h("section", {}, h("h2", {}, "Try this"), block(lesson.task)),
      h("section", {}, h("h2", {}, "Question"), block(lesson.question),
        h("details", {}, h("summary", {}, "Show the answer"), block(lesson.answer))))
    const answer = article.querySelector("details")
    answer.addEventListener("toggle", () => answer.open && answer.scrollIntoView({block: "nearest"}))
    root.replaceChildren(h("style", {}, css), article)
    title.scrollIntoView({block: "nearest"})
    nameInAddress(lesson.name)
    library.then((loaded) => typeset(loaded, article))
  })
}
