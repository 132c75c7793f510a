// Connects each Python `Widget` to the module that draws it.

import {painted} from "./canvas.js"
import * as cursor from "./cursor.js"
import {locate} from "./dom.js"
import * as editor from "./editor.js"
import * as form from "./form.js"
import * as html from "./html.js"
import * as pointing from "./pointing.js"
import * as shell from "./shell.js"

// The first screen's modules load with the page, and the others when they are first shown.
const ready = {cursor, editor, form, html, pointing, shell}

// It makes each message differ from the last, since Bokeh sends only changes.
let sent = 0

let sheet = null
function widgetSheet() {
  if (sheet === null) {
    sheet = new CSSStyleSheet()
    sheet.replaceSync(document.getElementById("widget-css").textContent)
  }
  return sheet
}

/** What a module's `mount(root, link)` talks to the server through. */
function connect(model, view) {
  const removed = new AbortController()
  model.on("remove", () => removed.abort())
  const watch = (name) => (callback) => {
    const call = () => callback(JSON.parse(model[name]))
    model.on(name, call)
    // In a drag it comes with the picture.
    window.addEventListener(`${model.address} ${name}`, ({detail}) => callback(JSON.parse(detail)), {signal: removed.signal})
    call()
  }
  return {
    onState: watch("state"),
    onBulk: watch("bulk"),
    onMessage: (callback) => {
      const {document} = view.model
      const call = (text) => callback(JSON.parse(text))
      document.on_message(model.address, call)
      removed.signal.addEventListener("abort", () => document.remove_on_message(model.address, call))
    },
    send: (message) => {
      const [inbox] = view.model.tags
      if (inbox !== undefined) inbox.tags = [++sent, JSON.stringify(message)]
    },
    document: view.model.document,
    // Pass it to listeners on the window, so that they end with the widget.
    signal: removed.signal,
  }
}

async function mount({model, el, view}) {
  view.shadow_el.adoptedStyleSheets = [widgetSheet()]
  el.className = `widget ${model.kind}`
  const module = ready[model.kind] ?? await import(`./${model.kind}.js`)
  module.mount(el, connect(model, view))
}

window.priorpath = {mount, locate, painted}
if (location.hash.length > 1) {
  document.documentElement.classList.add("restoring")
}
